"""The one tolerant table reader: rows, headers, numbers and dates."""
