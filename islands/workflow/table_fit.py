"""A fit to arrays, as the estimator asks for it: in memory or in a run folder, afresh or warm."""

import dataclasses
import hashlib
import signal
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from islands.config.settings import DEFAULT_SECONDS, RunConfig, Settings
from islands.config.validation import validated
from islands.data.formulas import named_guess, warn_of_near_misses
from islands.errors import IslandsError
from islands.models.model import Model
from islands.objectives.registry import objective_of
from islands.problem.observations import Observations
from islands.problem.priors import Priors
from islands.problem.task import Task
from islands.problem.weighing import weighing_for
from islands.published.asking import with_catalogues_read, with_model_as_form
from islands.published.first_fits import columns_of
from islands.runs.results import curves_at
from islands.search.state import Search
from islands.workflow import runner
from islands.workflow.fitting import fit_in_memory, go_on
from operators.expressions.program import Array
from operators.expressions.typed.pieces import has_pieces

_BUDGET = {"epochs", "time"}


class Fitted(NamedTuple):
    models: list[Model]
    history: pd.DataFrame
    key: str  # the same for fits that one search could have made
    search: Search | None = None


def _time_column(table: pd.DataFrame) -> str:
    return next(name for name in ("t", "time", "(time of the row)") if name not in table)


def finished_models_of(outcome: runner.Outcome) -> list[Model]:
    if outcome.signal is not None:
        signal.raise_signal(outcome.signal)  # the run is saved; now the program's own handler has its turn
    if outcome.models is None:
        raise KeyboardInterrupt
    return outcome.models.models


@dataclass
class TableFit:
    features: list[str]
    inputs: Array  # a row for each sample
    targets: Mapping[str, Array]
    weights: Array | None
    uncertainty: Array | None
    values: Mapping[str, Any]  # the settings
    backend: tuple[str, int]
    watch: Callable[[Search], None] | None
    times: Array | None = None  # of the rows, for a dynamic model

    def _key(self, settings: Settings) -> str:
        digest = hashlib.sha256(repr((self.features, [*self.targets], settings.model_dump(exclude=_BUDGET))).encode())
        for values in (self.inputs, *self.targets.values(), self.weights, self.uncertainty, self.times):
            digest.update(b"" if values is None else values.tobytes())
        return digest.hexdigest()

    def _tasks(self, settings: Settings, earlier: Sequence[Model]) -> list[Task]:
        tasks = []
        for number, (target, y) in enumerate(self.targets.items()):
            rows = Observations(self.inputs.T, y, weighing_for(settings, target, y, self.weights, self.uncertainty))
            if self.times is not None:
                rows = dataclasses.replace(rows, clock=np.array([np.zeros(len(y)), self.times]))
            task = Task(target, self.features, rows, rows.at(slice(0)), (settings.seed, number))
            members = [member for model in earlier[number : number + 1] for member in model.front]
            front = [part.program(self.features) for member in members for part in member.log_odds if not part.dynamics]
            seeds = [task.scaling.in_search_units(nodes) for nodes in front if not has_pieces(nodes)]
            tasks.append(dataclasses.replace(task, priors=Priors(seeds=seeds)))
        return tasks

    def in_memory(self, before: Fitted | None) -> Fitted:
        """On the same rows an earlier search goes on; on others, a new one starts from its front."""
        settings = with_catalogues_read(validated(Settings, self.values))
        if settings.model and len(self.targets) > 1:
            raise IslandsError("a published model has one target")
        if settings.model:
            settings = with_model_as_form(settings, *columns_of(self._tasks(settings, [])[0], settings))
        for text in filter(None, [settings.form, *settings.guess]):
            warn_of_near_misses(named_guess(text)[1], self.features)
        key = self._key(settings)
        if before and before.key == key and (search := before.search) and search.epoch:
            epochs, seconds = settings.epochs and search.epoch + settings.epochs, settings.time
            seconds = search.seconds + (seconds or DEFAULT_SECONDS) if seconds or not epochs else None
            search.settings = search.settings.model_copy(update={"epochs": epochs, "time": seconds})
            search.least_epochs = search.epoch + 1
            models = go_on(search, *self.backend, self.watch)
        else:
            earlier = [model for model in before.models if [*model.ranges] == self.features] if before else []
            search, models = fit_in_memory(self._tasks(settings, earlier), settings, *self.backend, self.watch)
        if settings.classify:  # its finishing leaves the errors to this step
            models = objective_of(settings).assess(search.tasks, models, [])[0]
        return Fitted(models, pd.DataFrame([curves_at(search, done + 1) for done in range(search.epoch)]), key, search)

    def recorded(self, out: str, before: Fitted | None) -> Fitted:
        where: dict[str, Any] = {"data": "X", "target": [*self.targets], "test_size": 0, "out": out}
        where |= {"backend": self.backend[0], "workers": self.backend[1]}
        table = pd.DataFrame(self.inputs, columns=self.features).assign(**self.targets)
        for target, classes in self.values.get("classes", {}).items():
            table[target] = table[target].map(dict(enumerate(classes)))
        for setting, values in (("weights", self.weights), ("uncertainty", self.uncertainty), ("step", self.times)):
            if values is not None:
                name = f"{setting} of {next(iter(self.targets))}" if setting != "step" else _time_column(table)
                table[where.setdefault(setting, name)] = values
        config, watcher = validated(RunConfig, where | dict(self.values)), runner.Watcher(self.watch)
        if not (before and Path(out, "config.json").exists()):
            outcome = runner.start(config, watcher, table)
        elif before.key != self._key(config):
            raise IslandsError(f"{out} holds a run on other rows or settings, so a warm start needs another `out`")
        else:
            more = {"epochs": config.epochs and len(before.history) + config.epochs, "time": config.time}
            more = {name: value for name, value in more.items() if value} or {"time": DEFAULT_SECONDS}
            outcome = runner.resume(Path(out), more, watcher)
        return Fitted(finished_models_of(outcome), pd.read_json(outcome.folder.history, lines=True), self._key(config))
