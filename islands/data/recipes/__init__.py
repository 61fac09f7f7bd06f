"""Columns that are derived from a file's own: by expressions, over periods, and from the sun."""
