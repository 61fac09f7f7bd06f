"""The scikit-learn interface."""

import math
import numbers
import signal
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from islands.backends.ray_session import available_cores
from islands.config.settings import RunConfig, Settings
from islands.config.validation import merged, validated
from islands.data.formulas import named_guess, warn_of_near_misses
from islands.errors import IslandsError
from islands.exports.typesetting import latex
from islands.models.model import Model
from islands.problem.observations import Observations
from islands.problem.task import Task
from islands.problem.weighing import weighing_for
from islands.workflow import runner
from islands.workflow.fitting import fit_in_memory
from operators.expressions.program import Array
from operators.expressions.symbolic import in_plain_sympy


def _per_row(name: str, given: Any, y: Array) -> Array | None:
    if given is None:
        return None
    values = np.asarray(given, float)
    values = np.full(len(y), values) if values.ndim == 0 else values
    if values.shape != y.shape or not ((values >= 0) & (values < math.inf)).all():
        raise IslandsError(f"{name} must be a finite number for each row, and not negative")
    if not values.any():
        raise IslandsError(f"{name} must not be zero for all rows")
    return values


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
    primitives : the functions that a formula may use.
    guess : a formula to start from, or several. The result is never worse on the training rows.
    form : a formula whose named constants are to be fitted, with at most one hole, f(...), to search for.
    loss : "squared", "absolute", "huber" or "relative". The default, "auto", follows the noise that it finds.
    settings : any other setting, by its name in a YAML file, such as {"rising": "G", "gp.population": 200}.
    n_jobs : 1 searches in this process; more, or -1 for every core, starts Ray.
    random_state : the seed.
    out : a run folder to write, with checkpoints and an MLflow run. Without it no file is written.

    Attributes
    ----------
    formula_ : the chosen formula as text.
    front_ : a DataFrame of the best formula at each size, with its errors on the training rows.
    constants_ : a DataFrame of the form's named constants, with their standard errors.
    guesses_ : a DataFrame of the guesses' errors on the training rows.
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
        guess: str | Sequence[str] | None = None,
        form: str | None = None,
        loss: str | None = None,
        settings: Mapping[str, Any] | None = None,
        n_jobs: int | None = 1,
        random_state: int | np.random.RandomState | None = 0,
        out: str | PathLike[str] | None = None,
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None, uncertainty: Any = None) -> Self:
        """`uncertainty` is each y's standard deviation. Rows of weight 0 are left out."""
        target = y.name if isinstance(y, pd.Series) and isinstance(y.name, str) else "y"
        X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2)
        while target in self._features:
            target += "_"
        y = np.asarray(y, float)
        weights, uncertainty = _per_row("sample_weight", sample_weight, y), _per_row("uncertainty", uncertainty, y)
        if uncertainty is not None and not uncertainty.all():
            raise IslandsError("uncertainty must be above 0")
        if weights is not None:
            kept = weights > 0
            X, y, weights, uncertainty = (
                X[kept],
                y[kept],
                weights[kept],
                None if uncertainty is None else uncertainty[kept],
            )
        fit = self._fit_in_memory if self.out is None else self._fit_recorded
        self._model = fit(X, y, target, weights, uncertainty)
        constants = [constant.model_dump() for constant in self._model.chosen.constants]
        self.constants_ = (
            pd.DataFrame(constants, columns=["name", "value", "standard_error"]).set_index("name").astype(float)
        )
        guesses = self._model.guesses
        typed = pd.Index([guess.typed for guess in guesses], name="formula")
        self.guesses_ = pd.DataFrame([guess.metrics for guess in guesses], typed, ["rmse", "mae", "r2"])
        self.formula_ = self._model.chosen.formula
        self.front_ = pd.DataFrame(
            {"size": member.size}
            | {name: member.metrics["train"][name] for name in ("rmse", "mae", "r2")}
            | {"formula": member.formula, "chosen": member is self._model.chosen}
            for member in self._model.front
        )
        return self

    def predict(self, X: Any) -> Array:
        check_is_fitted(self, "formula_")
        X = validate_data(self, X, dtype=np.float64, reset=False)
        return self._model.chosen.evaluate(X.T, self._features)

    def sympy(self) -> Any:
        """The chosen formula, with symbols named after the columns (x0, x1... for an array)."""
        check_is_fitted(self, "formula_")
        return in_plain_sympy(self._model.chosen.sympy(by_column_name=True))

    def latex(self) -> str:
        check_is_fitted(self, "formula_")
        return latex(self._model.chosen.sympy())

    @property
    def _features(self) -> list[str]:
        return list(getattr(self, "feature_names_in_", [f"x{column}" for column in range(self.n_features_in_)]))

    def _settings(self) -> dict[str, Any]:
        seed = self.random_state
        if not isinstance(seed, numbers.Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        named = {
            "time": self.max_time,
            "epochs": self.max_epochs,
            "kinds": self.kinds,
            "islands": self.n_islands,
        }
        named |= {"max_size": self.max_size, "primitives": self.primitives, "seed": int(seed)}
        named |= {"guess": self.guess, "form": self.form, "loss": self.loss}
        return merged({name: value for name, value in named.items() if value is not None}, self.settings or {})

    def _backend(self) -> tuple[str, int]:
        jobs = 1 if self.n_jobs is None else self.n_jobs
        if not isinstance(jobs, numbers.Integral) or jobs == 0:
            raise IslandsError(f"n_jobs must be a whole number other than 0, not {jobs!r}")
        workers = int(jobs) if jobs > 0 else max(1, available_cores() + 1 + int(jobs))
        return "local" if workers == 1 else "ray", workers

    def _fit_in_memory(
        self, X: Array, y: Array, target: str, weights: Array | None, uncertainty: Array | None
    ) -> Model:
        backend_name, workers = self._backend()
        settings = validated(Settings, self._settings())
        for text in filter(None, [settings.form, *settings.guess]):
            warn_of_near_misses(named_guess(text)[1], self._features)
        rows = Observations(X.T, y, weighing_for(settings, target, y, weights, uncertainty))
        task = Task(target, self._features, rows, rows.at(slice(0)), (settings.seed, 0))
        search, (model,) = fit_in_memory([task], settings, backend_name, workers)
        self.n_epochs_ = search.epoch
        return model

    def _fit_recorded(self, X: Array, y: Array, target: str, weights: Array | None, uncertainty: Array | None) -> Model:
        backend_name, workers = self._backend()
        where = {"data": "X", "target": target, "test_size": 0, "backend": backend_name, "workers": workers}
        table = pd.DataFrame(X, columns=self._features).assign(**{target: y})
        for setting, values in (("weights", weights), ("uncertainty", uncertainty)):
            if values is not None:
                table[where.setdefault(setting, f"{setting} of {target}")] = values
        config = validated(RunConfig, where | {"out": fspath(self.out or "")} | self._settings())
        outcome = runner.start(config, table=table)
        if outcome.signal is not None:
            signal.raise_signal(outcome.signal)  # the run is saved; now the program's own handler has its turn
        if outcome.models is None:
            raise KeyboardInterrupt
        self.n_epochs_ = outcome.folder.read_result()["epochs"]
        return outcome.models.models[0]
