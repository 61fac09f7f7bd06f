"""Differential equations that run forward from their inputs: simulating them, fitting them and testing their bounds."""
