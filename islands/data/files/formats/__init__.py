"""Kinds of file that have a reader of their own."""
