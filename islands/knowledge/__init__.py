"""What users know beforehand: guesses, forms, rules and units."""
