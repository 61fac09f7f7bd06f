"""Where islands run: Ray actors, or this process."""
