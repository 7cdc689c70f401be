"""Kinematics, the cyclic solver and field sampling."""
