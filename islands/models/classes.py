"""From the log-odds of classes to their probabilities."""

import numpy as np

from operators.expressions.program import Array

_SUREST = 1e300  # a log-odds that has overflowed still says which class it favours


def log_probabilities(log_odds: Array) -> Array:
    """Return a row for each class. `log_odds` has one for each class but the first, against which they are taken."""
    scores = np.vstack([np.zeros(log_odds.shape[1]), log_odds.clip(-_SUREST, _SUREST)])
    scores -= scores.max(axis=0)
    return scores - np.log(np.exp(scores).sum(axis=0))


def probabilities(log_odds: Array) -> Array:
    return np.exp(log_probabilities(log_odds))


def probability_column(target: str, label: str) -> str:
    return f"{target}_probability_{label}"
