"""The Python interface to dynamic models."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted, validate_data

from islands import parameters
from islands.errors import IslandsError
from islands.exports.stepping import typeset
from islands.exports.typesetting import align
from islands.models.simulating import simulated
from islands.workflow.table_fit import Fitted, TableFit
from operators.expressions.program import Array
from operators.simulation.series import START_ROWS


def _times(X: Any, rows: int, step: Any, times: Any, usual_step: float | None) -> Array:
    """Dates and durations become seconds."""
    if step is not None and times is not None:
        raise IslandsError("give step or times, not both")
    if step is None and times is None and isinstance(getattr(X, "index", None), pd.DatetimeIndex | pd.TimedeltaIndex):
        times = X.index
    if times is None:
        if (step := usual_step if step is None else step) is None:
            raise IslandsError(
                "a dynamic model needs the time: give step, the time between rows, or each row's in times"
            )
        length = (
            float(step)
            if isinstance(step, int | float | np.floating | np.integer)
            else pd.Timedelta(step).total_seconds()
        )
        if not 0 < length < np.inf:
            raise IslandsError(f"step must be above 0, not {step!r}")
        return length * np.arange(rows)
    given = pd.Series(np.asarray(times) if isinstance(times, list | tuple) else times)
    values = ((given - given.iloc[0]) / pd.Timedelta(seconds=1) if given.dtype.kind in "mM" else given).to_numpy(float)
    if len(values) != rows or not np.isfinite(values).all() or (rows > 1 and np.mean(np.diff(values) > 0) < 0.6):
        raise IslandsError("times must hold a finite time for each row, and rise from row to row within a run")
    return values


class IslandSimulator(BaseEstimator):
    """Finds a short differential equation for y, driven by the columns of X.

    The parameters are those of `IslandRegressor`, without `guess` and `loss`. A `form` is one or more equations, such
    as "dT/dt = (Ta - T)/tau + a*G", whose named constants are to be fitted.

    Attributes
    ----------
    formula_ : the equations as text, separated by semicolons. Time is in the unit of `step`, or in seconds for dates.
    constants_ : a DataFrame of their constants, with standard errors.
    time_constants_ : those of the whole system on a typical row, the longest first.
    front_ : a DataFrame of the best model at each size, with the errors of its free run on the training rows.
    history_ : a DataFrame of the search's own errors after each epoch.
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
        form: str | None = None,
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
        self.form = form
        self.settings = settings
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.out = out
        self.verbose = verbose
        self.warm_start = warm_start

    def __getstate__(self) -> dict[str, Any]:
        """A search's own state is no stored format, so a warm start of the copy begins afresh."""
        return {name: value for name, value in super().__getstate__().items() if name != "_search"}

    def _inputs(self, X: Any, is_fitting: bool) -> Array:
        X = parameters.with_names_in_sight(X)
        if np.ndim(X) == 1:
            X = X.to_frame() if isinstance(X, pd.Series) else np.reshape(X, (-1, 1))
        elif np.ndim(X) == 2 and not np.shape(X)[1]:
            X = np.empty(np.shape(X))
        rules = {"ensure_all_finite": "allow-nan", "ensure_min_features": 0, "reset": is_fitting}
        return validate_data(self, X, dtype=np.float64, **rules)

    def fit(self, X: Any, y: Any, step: Any = None, times: Any = None) -> Self:
        """Search for the equations. Give the time between rows as `step`, or each row's as `times` or as X's index.

        A new run begins where the time jumps or goes back. X and y may hold NaN where a reading is missing.
        """
        before, given, inputs = self._earlier_fit(), parameters.collected(y), self._inputs(X, True)
        measured, moments = np.asarray(given, float).ravel(), _times(X, len(inputs), step, times, None)
        if len(measured) != len(inputs) or np.isinf(measured).any():
            raise IslandsError(f"y must hold one finite value, or NaN, for each of the {len(inputs)} rows of X")
        features, kept = parameters.features_of(self), ~np.isnan(inputs).any(axis=1)
        (target,) = parameters.target_names(given, 1, features)
        placement = parameters.backend_of(self.n_jobs), parameters.progress_log(self.verbose)
        settings = parameters.settings_of(vars(self), dynamic=True)
        fit = TableFit(
            features, inputs[kept], {target: measured[kept]}, None, None, settings, *placement, moments[kept]
        )
        fitted = fit.in_memory(before) if self.out is None else fit.recorded(fspath(self.out), before)
        (self._model,), self.history_, self._key = fitted[:3]
        self._search, self.n_epochs_ = fitted.search if self.warm_start else None, len(fitted.history)
        self.formula_, modes = self._model.chosen.formula, self._model.chosen.equations_of_motion.modes
        self.front_, self.constants_ = parameters.front_of(self._model), parameters.constants_of(self._model)
        self.time_constants_ = [mode.time_constant or np.inf for mode in modes]
        return self

    def simulate(
        self, X: Any, start: Any = None, step: Any = None, times: Any = None, size: int | None = None
    ) -> Array:
        """Return the output on every row, from the inputs alone.

        `start` is y on the first row or rows; without it, the run begins in the steady state. The step is that of the
        training rows unless it is given. `size` takes the front's largest member within it.
        """
        check_is_fitted(self, "formula_")
        model, inputs, features = self._model.with_size(size), self._inputs(X, False).T, parameters.features_of(self)
        dynamics, known = model.chosen.equations_of_motion, np.full(inputs.shape[1], np.nan)
        first = np.asarray([] if start is None else parameters.collected(start), float).ravel()
        if len(first) > len(known) or np.isinf(first).any():
            raise IslandsError(f"start must hold finite values for at most the {len(known)} rows of X")
        known[: len(first)], moments = first, _times(X, len(known), step, times, dynamics.step)
        if step is not None and len(known) > 1:  # a fixed step is no gap, however long
            longer = dynamics.model_copy(update={"longest_step": max(dynamics.longest_step, 6 * moments[1])})
            model = model.model_copy(
                update={"front": [model.chosen.model_copy(update={"dynamics": longer})], "choice": 0}
            )
        used = inputs[[features.index(name) for name in model.chosen.variables.values()]]
        output = simulated(model, used, known, np.zeros(len(known)), moments, max(len(first), 1))
        if count := np.count_nonzero(np.isnan(output)):
            warnings.warn(f"{count} of {len(output)} rows have no value.", RuntimeWarning, stacklevel=2)
        return output

    def simulate_interval(self, X: Any, start: Any = None, level: float = 0.9, **options: Any) -> tuple[Array, Array]:
        """Return the low and high ends between which that share of the measurements lay in held-out runs."""
        output = self.simulate(X, start, **options)
        width = self._model.with_size(options.get("size")).chosen.equations_of_motion.half_width(level)
        return output - width, output + width

    def predict(self, X: Any) -> Array:
        """Return a free run from the steady state."""
        return self.simulate(X)

    def score(self, X: Any, y: Any) -> float:
        """Return R² of a free run, over the rows after the first ten, which start it."""
        measured = np.asarray(parameters.collected(y), float).ravel()
        rows = np.isfinite(measured) & (np.arange(len(measured)) >= START_ROWS)
        return float(r2_score(measured[rows], self.simulate(X, measured[:START_ROWS])[rows]))

    def latex(self) -> str:
        """Return the equations as LaTeX, with the names of `constants_`."""
        check_is_fitted(self, "formula_")
        return "\n".join(align(typeset(self._model.chosen)))

    def _earlier_fit(self) -> Fitted | None:
        if not (self.warm_start and hasattr(self, "formula_")):
            return None
        return Fitted([self._model], self.history_, self._key, getattr(self, "_search", None))
