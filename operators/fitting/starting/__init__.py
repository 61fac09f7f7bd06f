"""Where a fit or a search may start, read off the data."""
