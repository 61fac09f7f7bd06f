"""The scikit-learn interface."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike, fspath
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import estimator_html_repr
from sklearn.utils.validation import check_is_fitted, validate_data

from islands.errors import IslandsError
from islands.exports.typesetting import latex_of
from islands.models.model import Model
from islands.parameters import (
    backend_of,
    collected,
    constants_of,
    features_of,
    front_of,
    per_row,
    progress_log,
    settings_of,
    target_names,
    with_names_in_sight,
)
from islands.report import notebook
from islands.workflow.table_fit import Fitted, TableFit
from operators.expressions.program import Array

_ERRORS = ["rmse", "mae", "r2"]
_MOST_PLOTTED_ROWS = 2000


def _guesses_of(model: Model) -> pd.DataFrame:
    typed = pd.Index([guess.typed for guess in model.guesses], name="formula")
    return pd.DataFrame([guess.metrics for guess in model.guesses], typed, _ERRORS)


def _published_of(model: Model) -> pd.DataFrame:
    rows = [{"formula": each.fit.formula, **each.fit.metrics["train"]} for each in model.published]
    return pd.DataFrame(rows, pd.Index([each.name for each in model.published], name="name"), ["formula", *_ERRORS])


class IslandRegressor(RegressorMixin, BaseEstimator):
    """Finds a short formula for y in the columns of X.

    A parameter left at None takes the same default as the `islands` command.

    Parameters
    ----------
    max_time : seconds for the search and the final refit.
    max_epochs : epochs to run. Unlike time, this gives the same formula on every run.
    kinds : the kinds of island, from "gep", "gp" and "gmdh".
    n_islands : how many islands.
    max_size : the most nodes that a formula may have.
    primitives : the functions that a formula may use, by name or defined as "logistic(x) = 1/(1 + exp(-x))".
    guess : a formula to start from, or several. The result is never worse on the training rows.
    form : a formula whose named constants are to be fitted, and whose holes, such as f(x) and g(z), to search for.
    loss : "squared", "absolute", "huber", "relative", "quantile" (with settings={"quantile": 0.9}), or a function of
        (y, predicted) that gives each row's loss. "adaptive" follows the noise that it finds. The default, "auto",
        does so too, but fits a form by plain least squares.
    settings : any other setting, by its name in a YAML file, such as {"rising": "G", "gp.population": 200}.
    n_jobs : 1 searches in this process; more, or -1 for every core, starts Ray.
    random_state : the seed.
    out : a run folder to write, with checkpoints and an MLflow run. Without it no file is written.
    verbose : print progress to standard error.
    warm_start : each further fit adds its budget to the same search. On other rows or settings, it starts from
        those members of the last front that the primitives still allow.

    Attributes
    ----------
    formula_ : the chosen formula as text.
    front_ : a DataFrame of the best formula at each size, with its errors on the training rows.
    constants_ : a DataFrame of the form's named constants, with their standard errors.
    guesses_ : a DataFrame of the guesses' errors on the training rows.
    published_ : a DataFrame of the published models that were fitted, the best first.
    history_ : a DataFrame of the search's own errors after each epoch.
    n_epochs_ : how many epochs ran.

    With several targets, formula_, sympy() and latex() are lists, and the tables are indexed by target first.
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
        guess: str | Sequence[str] | None = None,
        form: str | None = None,
        loss: str | Callable[[Array, Array], Array] | None = None,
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
        self.guess = guess
        self.form = form
        self.loss = loss
        self.settings = settings
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.out = out
        self.verbose = verbose
        self.warm_start = warm_start

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        """A search's own state is no stored format, so a warm start of the copy begins from the front."""
        return {name: value for name, value in super().__getstate__().items() if name != "_search"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release's pickle lacks the later parameters."""
        super().__setstate__({"verbose": False, "warm_start": False} | state)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, uncertainty: Any = None) -> Self:
        """`uncertainty` is each y's standard deviation. Rows of weight 0 are left out."""
        before, given, X = self._earlier_fit(), collected(y), with_names_in_sight(X)
        X, y = validate_data(self, X, given, dtype=np.float64, y_numeric=True, multi_output=True, ensure_min_samples=2)
        y = np.asarray(y, float).reshape(len(X), -1).T
        weights, uncertainty = (
            per_row("sample_weight", sample_weight, y[0]),
            per_row("uncertainty", uncertainty, y[0]),
        )
        if uncertainty is not None and not uncertainty.all():
            raise IslandsError("uncertainty must be above 0")
        if weights is not None:
            kept = weights > 0
            X, y, weights = X[kept], y[:, kept], weights[kept]
            uncertainty = None if uncertainty is None else uncertainty[kept]
        targets = dict(zip(target_names(given, len(y), self._features), y))
        placement = backend_of(self.n_jobs), progress_log(self.verbose)
        fit = TableFit(self._features, X, targets, weights, uncertainty, settings_of(vars(self)), *placement)
        fitted = fit.in_memory(before) if self.out is None else fit.recorded(fspath(self.out), before)
        (self._model, *self._more_models), self.history_, self._key = fitted[:3]
        self._search, self.n_epochs_ = fitted.search if self.warm_start else None, len(fitted.history)
        step = 1 + len(X) // _MOST_PLOTTED_ROWS
        self._plotted = X[::step].T.copy(), y[:, ::step].copy()
        self.formula_ = self._each(lambda model: model.chosen.formula)
        self.front_, self.constants_, self.guesses_ = map(self._table, (front_of, constants_of, _guesses_of))
        self.published_ = self._table(_published_of)
        return self

    def predict(self, X: Any, size: int | None = None) -> Array:
        """`size` takes the front's largest member of at most so many nodes."""
        inputs = self._inputs(X)
        return self._checked([own.with_size(size).chosen.evaluate(inputs, self._features) for own in self._models])

    def predict_interval(self, X: Any, level: float = 0.9, size: int | None = None) -> tuple[Array, Array]:
        """The low and high ends, between which this share of new measurements should lie."""
        inputs = self._inputs(X)
        if any(model.chosen.band is None for model in self._models):
            warnings.warn("The model holds no errors out of fold, so its intervals are too narrow.", stacklevel=2)
        low, high = zip(*(model.with_size(size).interval(inputs, self._features, level) for model in self._models))
        return self._checked(low), self._stacked(high)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R² on these rows."""
        return super().score(X, collected(y), sample_weight)

    def sympy(self) -> Any:
        """The chosen formula, with symbols named after the columns (x0, x1... for an array)."""
        return self._each(lambda model: model.chosen.sympy(by_column_name=True))

    def latex(self) -> Any:
        return self._each(lambda model: latex_of(model.chosen))

    def plot(self, X: Any = None, y: Any = None) -> Any:
        """A Matplotlib figure of the front, and of the fit to these rows or else to the training rows."""
        models, rows = self._models, getattr(self, "_plotted", (None, None))
        if (X is None) != (y is None):
            raise IslandsError("give both X and y, or neither")
        if X is not None:
            rows = self._inputs(X), np.asarray(collected(y), float).reshape(-1, len(models)).T
        return notebook.figure_of(models, *rows)

    def _repr_html_(self) -> str:  # type: ignore[override]
        return notebook.html_of(self._models) if hasattr(self, "formula_") else estimator_html_repr(self)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    @property
    def _models(self) -> list[Model]:
        check_is_fitted(self, "_model")
        return [self._model, *getattr(self, "_more_models", [])]

    def _each(self, result_for: Callable[[Model], Any]) -> Any:
        results = list(map(result_for, self._models))
        return results if len(results) > 1 else results[0]

    def _table(self, table_of: Callable[[Model], pd.DataFrame]) -> pd.DataFrame:
        tables = {model.target: table_of(model) for model in self._models}
        return pd.concat(tables, names=["target"]) if len(tables) > 1 else tables[self._model.target]

    def _inputs(self, X: Any) -> Array:
        check_is_fitted(self, "formula_")
        return validate_data(self, with_names_in_sight(X), dtype=np.float64, reset=False).T

    def _stacked(self, columns: Sequence[Array]) -> Array:
        return columns[0] if len(columns) == 1 else np.column_stack(columns)

    def _checked(self, columns: Sequence[Array]) -> Array:
        if count := np.count_nonzero(~np.isfinite(columns).all(axis=0)):
            warnings.warn(f"{count} of {len(columns[0])} predictions are not finite.", RuntimeWarning, stacklevel=3)
        return self._stacked(columns)

    def _earlier_fit(self) -> Fitted | None:
        if not (self.warm_start and hasattr(self, "formula_")):
            return None
        history, key = getattr(self, "history_", pd.DataFrame()), getattr(self, "_key", "")
        return Fitted(self._models, history, key, getattr(self, "_search", None))

    @property
    def _features(self) -> list[str]:
        return features_of(self)
