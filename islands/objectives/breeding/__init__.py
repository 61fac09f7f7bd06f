"""New formulas, for the objectives that score a whole formula at a time."""
