"""What a finished model says of its inputs."""
