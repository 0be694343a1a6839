"""Gauge records and other series in time."""
