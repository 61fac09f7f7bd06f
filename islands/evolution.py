"""The Python interface to a search by the user's own fitness."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd

from islands import parameters
from islands.config.settings import RunConfig, Settings
from islands.config.validation import validated
from islands.data.dataset import variables_named
from islands.errors import IslandsError
from islands.exports.typesetting import latex_of
from islands.models.model import Model
from islands.objectives.own_fitness.function import Function
from islands.objectives.own_fitness.objective import task_for
from islands.runs.results import curves_at
from islands.workflow import runner
from islands.workflow.fitting import fit_in_memory
from islands.workflow.table_fit import finished_models_of


class Evolution:
    """What `evolve` found. Call it as the objective called the formulas.

    Attributes
    ----------
    formula_ : the chosen formula as text.
    value_ : what the objective gives for it, as printed.
    front_ : a DataFrame of the best formula at each size, with its value.
    history_ : a DataFrame of the lowest value after each epoch.
    n_calls_ : how often the objective was called.
    n_failures_ : how many of those calls raised an exception, gave no finite number, or took too long.
    """

    def __init__(self, model: Model, history: pd.DataFrame) -> None:
        figures = model.chosen.metrics["train"]
        self._model, self.history_, self.front_ = model, history, parameters.front_of(model, ["value"])
        self.formula_, self.value_, self.n_calls_ = model.chosen.formula, figures["value"], int(figures["calls"] or 0)
        self.n_failures_ = int(sum(figures[name] or 0 for name in ("exceptions", "not_finite", "timeouts")))

    def __call__(self, *values: Any, **named: Any) -> Any:
        variables = list(self._model.ranges)
        return Function(self._model.chosen.program(variables), variables)(*values, **named)

    def __repr__(self) -> str:
        return f"Evolution(formula_={self.formula_!r}, value_={self.value_!r})"

    def sympy(self) -> Any:
        """Return the formula as a SymPy expression."""
        return self._model.chosen.sympy(by_column_name=True)

    def latex(self) -> str:
        """Return the formula as LaTeX."""
        return latex_of(self._model.chosen)


def evolve(
    objective: Callable[[Function], float] | str,
    variables: str | Sequence[str],
    *,
    max_time: float | None = None,
    max_epochs: int | None = None,
    kinds: Sequence[str] | None = None,
    n_islands: int | None = None,
    max_size: int | None = None,
    primitives: Sequence[str] | None = None,
    guess: str | Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    n_jobs: int | None = 1,
    random_state: int | np.random.RandomState | None = 0,
    out: str | PathLike[str] | None = None,
    verbose: bool = False,
) -> Evolution:
    """Search for the formula f that makes objective(f) lowest.

    f takes a number or an array for each of `variables`, in their order. An exception, a result that is not finite or
    a call that hangs rejects that formula; settings={"call_timeout": seconds} says how long a call may take. The
    other parameters are those of `IslandRegressor`.
    """
    if not (callable(objective) or isinstance(objective, str)):
        raise IslandsError(f"the objective must be a function of the formula, not {objective!r}")
    values = parameters.settings_of(locals(), objective=objective)
    names = variables_named([variables] if isinstance(variables, str) else list(map(str, variables)))
    (backend, workers), watch = parameters.backend_of(n_jobs), parameters.progress_log(verbose)
    if out is not None:
        where = {"features": names, "out": fspath(out), "backend": backend, "workers": workers}
        outcome = runner.start(validated(RunConfig, where | values), runner.Watcher(watch), pd.DataFrame())
        return Evolution(finished_models_of(outcome)[0], pd.read_json(outcome.folder.history, lines=True))
    own = validated(Settings, values)
    search, (model,) = fit_in_memory([task_for("f", names, own.seed)], own, backend, workers, watch)
    return Evolution(model, pd.DataFrame([curves_at(search, done + 1) for done in range(search.epoch)]))
