"""UGRID NetCDF."""

from riverdrift.readers.models.ugrid.reader import read, recognises

__all__ = ["read", "recognises"]
