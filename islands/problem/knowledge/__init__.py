"""What the user knows, read against each task."""
