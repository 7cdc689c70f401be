"""Geometry: from dimensions or a file to a supported, loaded mesh."""
