"""A user's own fitness: a function that takes a formula, does with it what it likes, and returns a number to lower."""
