"""Formulas written in dimensionless groups, such as Re and Pr."""
