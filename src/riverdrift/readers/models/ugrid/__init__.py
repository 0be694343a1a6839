"""UGRID NetCDF."""
