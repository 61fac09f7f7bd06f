"""Classification: the formula is the log-odds of a class, and the search lowers the log loss."""
