"""Seasons, baselines and optima."""
