"""Baselines without a formula: gradient boosting, a small neural network, and support-vector regression."""

import warnings
from typing import Any

import numpy as np

from islands.problem.task import Task

_MOST_ROWS = {"network": 5000, "svr": 2000}
_FOLDS = 3
_HIDDEN_NEURONS = 10


def fitted_learner(name: str, inputs: np.ndarray, task: Task) -> Any:
    """Return a scikit-learn model of the training rows, whose inputs are given with a row for each.

    The network's penalty and the kernel's settings are chosen by cross-validation, in blocks if the rows have dates.
    """
    from sklearn.compose import TransformedTargetRegressor
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.model_selection import GridSearchCV, KFold
    from sklearn.neural_network import MLPRegressor
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVR

    if name == "boosting":
        return HistGradientBoostingRegressor(min_samples_leaf=5, random_state=0).fit(inputs.T, task.train.measured)
    if name == "network":
        network = MLPRegressor(
            hidden_layer_sizes=(_HIDDEN_NEURONS,), activation="tanh", solver="lbfgs", max_iter=300, random_state=0
        )
        learner, grid = network, {"alpha": [1e-3, 0.1, 3.0]}
    else:
        learner, grid = SVR(epsilon=0.02), {"C": [1.0, 30.0], "gamma": [share / len(inputs) for share in (0.1, 1.0)]}
    rows = np.arange(len(task.train))[task.sample(_MOST_ROWS[name])]
    rows, folds = rows[np.argsort(task.train.places[rows])], min(_FOLDS, len(rows))
    splits = KFold(folds) if task.train.times is not None else KFold(folds, shuffle=True, random_state=0)
    search = make_pipeline(StandardScaler(), GridSearchCV(learner, grid, scoring="neg_mean_squared_error", cv=splits))
    with warnings.catch_warnings(action="ignore"):  # the network's fit may end at its limit of steps
        return TransformedTargetRegressor(search, transformer=StandardScaler()).fit(
            inputs.T[rows], task.train.measured[rows]
        )
