"""Reading tables, and dividing them into the tasks of a run."""
