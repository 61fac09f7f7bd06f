"""How islands search for a balance."""
