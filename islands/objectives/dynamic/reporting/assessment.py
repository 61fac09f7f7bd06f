"""The errors of free runs, beside the baselines'. The rows that settle a run's start are not counted."""

import functools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from islands.analysis.remarks import CROSS_VALIDATION
from islands.models.model import Model, Overall
from islands.models.simulating import free_run_of
from islands.objectives.dynamic.reporting.baselines import baselines_for, static_formula
from islands.objectives.dynamic.rows import series_of
from islands.problem.task import Task
from operators.expressions.program import Array
from operators.fitness.metrics import Metrics, measure

FORMULA = "formula"

Pairs = dict[tuple[str, str], list[tuple[Array, Array]]]  # measured and simulated values, by method and part


def _pooled(target: str, pairs: Pairs) -> Overall:
    figures = defaultdict[str, dict[str, Metrics]](dict)
    for (method, part), pieces in pairs.items():
        figures[method][part] = measure(*map(np.concatenate, zip(*pieces)))
    return Overall(target=target, metrics=figures.pop(FORMULA), baselines=figures)


def assess(tasks: Sequence[Task], models: Sequence[Model]) -> tuple[list[Model], list[Overall]]:
    by_model = defaultdict[tuple[str, str | None], Pairs](lambda: defaultdict(list))
    by_target = defaultdict[str, Pairs](lambda: defaultdict(list))
    for task, model in zip(tasks, models):
        model.static = model.static or static_formula(task)
        methods = {FORMULA: functools.partial(free_run_of, model.chosen, features=task.features)}
        parts = {"train": task.train, "test": task.test} if task.fold is None else {CROSS_VALIDATION: task.test}
        for method, simulate in (methods | baselines_for(task, model.static)).items():
            for part, rows in parts.items():
                series = series_of(rows, task)
                with np.errstate(all="ignore"):
                    output = simulate(series) if len(series) else series.measured
                by_model[task.target, task.group][method, part].append(
                    pair := (series.measured[series.is_judged], output[series.is_judged])
                )
                by_target[task.target][method, part].append(pair)
        test = series_of(task.test, task)
        for member in model.front if task.fold is None and len(test) else ():
            output = free_run_of(member, test, task.features)
            member.metrics["test"] = measure(test.measured[test.is_judged], output[test.is_judged])
    final = [model for task, model in zip(tasks, models) if task.fold is None]
    for model in final:
        pooled = _pooled(model.target, by_model[model.target, model.group])
        model.chosen.metrics.update(pooled.metrics)
        model.baselines = pooled.baselines
    return final, [_pooled(target, pairs) for target, pairs in by_target.items()]
