"""What runs on Ray. Importing Ray takes a second, so nothing imports this until a search moves there."""
