"""The scikit-learn interface to classification."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike, fspath
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from islands import parameters
from islands.data.classes import MOST_CLASSES
from islands.errors import IslandsError
from islands.exports.typesetting import latex_of
from islands.models.model import Formula
from islands.objectives.registry import OBJECTIVES
from islands.workflow.table_fit import Fitted, TableFit
from operators.expressions.program import Array


class IslandClassifier(ClassifierMixin, BaseEstimator):
    """Finds a short formula for the log-odds of a class in the columns of X.

    The parameters are those of `IslandRegressor`, without `guess`, `form` and `loss`.

    Attributes
    ----------
    classes_ : the labels, in order. The log-odds are against the first.
    formula_ : the log-odds of the second class, as text. With more classes it is a list, with one for each further
        class, and so are sympy() and latex().
    front_ : a DataFrame of the best model at each size, with its figures on the training rows.
    history_ : a DataFrame of the search's own log loss after each epoch.
    n_epochs_ : how many epochs ran.
    """

    def __init__(
        self,
        *,
        max_time: float | None = None,
        max_epochs: int | None = None,
        kinds: Sequence[str] | None = None,
        n_islands: int | None = None,
        max_size: int | None = None,
        primitives: Sequence[str] | None = None,
        settings: Mapping[str, Any] | None = None,
        n_jobs: int | None = 1,
        random_state: int | np.random.RandomState | None = 0,
        out: str | PathLike[str] | None = None,
        verbose: bool = False,
        warm_start: bool = False,
    ) -> None:
        self.max_time = max_time
        self.max_epochs = max_epochs
        self.kinds = kinds
        self.n_islands = n_islands
        self.max_size = max_size
        self.primitives = primitives
        self.settings = settings
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.out = out
        self.verbose = verbose
        self.warm_start = warm_start

    def __getstate__(self) -> dict[str, Any]:
        """A search's own state is no stored format, so a warm start of the copy begins from the front."""
        return {name: value for name, value in super().__getstate__().items() if name != "_search"}

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Search for the formula. Rows of weight 0 are left out."""
        before, given = self._earlier_fit(), parameters.collected(y)
        X, y = validate_data(self, parameters.with_names_in_sight(X), given, dtype=np.float64, ensure_min_samples=2)
        check_classification_targets(y)
        classes, numbers = np.unique(y, return_inverse=True)
        if (weights := parameters.per_row("sample_weight", sample_weight, numbers)) is not None:
            X, numbers, weights = X[weights > 0], numbers[weights > 0], weights[weights > 0]
        if not 2 <= (count := len(np.unique(numbers))) <= len(classes) <= MOST_CLASSES:
            raise IslandsError(f"y has {count} class{'es' * (count > 1)}, and needs from 2 to {MOST_CLASSES} classes")
        features = parameters.features_of(self)
        (target,) = parameters.target_names(given, 1, features)
        settings = parameters.settings_of(vars(self), classify=True, classes={target: list(map(str, classes))})
        placement = parameters.backend_of(self.n_jobs), parameters.progress_log(self.verbose)
        fit = TableFit(features, X, {target: numbers.astype(float)}, weights, None, settings, *placement)
        fitted = fit.in_memory(before) if self.out is None else fit.recorded(fspath(self.out), before)
        (self._model,), self.history_, self._key = fitted[:3]
        self._search, self.n_epochs_ = fitted.search if self.warm_start else None, len(fitted.history)
        self.classes_, self.formula_ = classes, self._each(lambda part: part.formula)
        self.front_ = parameters.front_of(self._model, OBJECTIVES["classification"].figures)
        return self

    def predict_proba(self, X: Any, size: int | None = None) -> Array:
        """Return a column of probabilities for each class. `size` takes the front's largest member within it.

        A row on which the formula has no value is taken at the nearest point within the training ranges.
        """
        check_is_fitted(self, "formula_")
        inputs = validate_data(self, parameters.with_names_in_sight(X), dtype=np.float64, reset=False).T
        formula, features = self._model.with_size(size).chosen, parameters.features_of(self)
        chances = formula.probabilities(inputs, features)
        if (undefined := np.isnan(chances).any(axis=0)).any():
            low, high = np.array([self._model.ranges[name] for name in features]).T[:, :, None]
            chances[:, undefined] = formula.probabilities(inputs[:, undefined].clip(low, high), features)
        return chances.T

    def predict(self, X: Any, size: int | None = None) -> Array:
        """Return each row's likeliest class."""
        likeliest = self.predict_proba(X, size).argmax(axis=1)
        return self.classes_[likeliest]

    def sympy(self) -> Any:
        """Return the log-odds as a SymPy expression, with symbols named after the columns."""
        return self._each(lambda part: part.sympy(by_column_name=True))

    def latex(self) -> Any:
        """Return the log-odds as LaTeX."""
        return self._each(latex_of)

    def _each(self, result_for: Callable[[Formula], Any]) -> Any:
        check_is_fitted(self, "_model")
        results = list(map(result_for, self._model.chosen.log_odds))
        return results if len(results) > 1 else results[0]

    def _earlier_fit(self) -> Fitted | None:
        if not (self.warm_start and hasattr(self, "formula_")):
            return None
        return Fitted([self._model], self.history_, self._key, getattr(self, "_search", None))
