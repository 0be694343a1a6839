"""The results of other hydraulic models."""
