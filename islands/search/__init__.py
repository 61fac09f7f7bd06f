"""The driver's loop and its stopping rules."""
