"""How plain a formula is: its probability under a structure prior, counted from a corpus of published forms."""
