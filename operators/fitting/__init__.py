"""A formula's weights and constants, in the search and in the final refit."""
