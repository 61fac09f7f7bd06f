"""Formulas and what is done to them. Internal: import from `islands`."""
