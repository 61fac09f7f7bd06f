"""How good a formula is, and the archive of the best."""
