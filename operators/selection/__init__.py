"""Who breeds and who survives, for every kind of island."""
