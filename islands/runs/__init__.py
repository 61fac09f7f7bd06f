"""Settings, the run folder, checkpoints and MLflow."""
