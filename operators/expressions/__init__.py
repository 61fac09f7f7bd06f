"""Primitives and programs: building, editing, parsing, printing, and their values in float64."""
