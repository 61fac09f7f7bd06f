"""MLflow, which mirrors the run folder."""
