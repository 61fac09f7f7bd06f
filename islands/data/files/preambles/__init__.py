"""What the lines above a table tell of it."""
