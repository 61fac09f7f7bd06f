"""How a dynamic model is measured, described and drawn."""
