"""From files to clean columns, and their splits. Knows nothing of searching."""
