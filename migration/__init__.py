"""Who sends what to whom, and when. Internal: import from `islands`."""
