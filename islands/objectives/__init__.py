"""What a formula is for: how it is scored, refitted, judged on held-out rows and reported."""
