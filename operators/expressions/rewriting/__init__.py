"""Other ways to write the same formula."""
