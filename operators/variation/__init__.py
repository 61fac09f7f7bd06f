"""How each genome is made, varied and expressed."""
