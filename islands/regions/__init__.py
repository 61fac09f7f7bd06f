"""Groups of islands that exchange migrants often, each with its own coordinator."""
