"""Restart islands, which look for exact laws."""
