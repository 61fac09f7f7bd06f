"""The steps of an island's epoch."""
