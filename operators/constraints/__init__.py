"""What can be said of a formula without data: intervals, monotonicity, units, nesting."""
