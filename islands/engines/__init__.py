"""The kinds of island, and the epoch that runs them."""
