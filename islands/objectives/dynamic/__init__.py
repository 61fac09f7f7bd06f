"""Dynamic models: the formula is a rate of change, and it is judged by a free run from the inputs alone."""
