"""Profiles, lines, bathymetry and suitability curves."""
