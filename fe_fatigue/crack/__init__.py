"""Crack increments and their calibration, Paris's law and the FEI model."""
