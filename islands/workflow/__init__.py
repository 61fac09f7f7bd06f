"""Start, resume and sweep: the one place that wires the parts together."""
