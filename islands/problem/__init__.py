"""A task in the search's terms: its rows, their scaling, and what the user knows beforehand."""
