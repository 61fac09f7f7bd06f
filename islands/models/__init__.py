"""Fitted formulas: finishing them, choosing one, and using it."""
