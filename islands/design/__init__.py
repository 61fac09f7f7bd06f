"""The best design: the inputs at which a run's models best meet some goals, under conditions."""
