"""Fitness functions and logs for the examples in the manual."""
