"""The tasks that a data set makes."""

import dataclasses
from collections.abc import Callable

import numpy as np
import pandas as pd

from islands.config.settings import RunConfig
from islands.data.dataset import MOST_MODELS, Dataset, routing_of
from islands.data.leaving_out import LABEL, folds_of_labels
from islands.data.recipes.clock_notes import listing
from islands.data.series.past import past_inputs
from islands.data.series.timing import RUN, SECONDS, TIME
from islands.data.splits import LEAST_TRAINING_ROWS, fold_numbers, moments_of
from islands.errors import IslandsError
from islands.problem.observations import Observations
from islands.problem.task import Task
from islands.problem.weighing import weighing_for
from operators.expressions.program import Array


def _fold_of(task: Task, fold: int, held_out: Array) -> Task:
    train, test = task.train.at(~held_out), task.train.at(held_out)
    return dataclasses.replace(task, train=train, test=test, seed=(*task.seed, fold + 1), fold=fold)


def _label_folds(task: Task, dataset: Dataset, config: RunConfig) -> tuple[Array, int]:
    """Each row's fold, and how many there are. Groups that share constants must all leave a label out at once."""
    labels, where = pd.Series(task.train.labels), config.data if task.group is None else f"group {task.group!r}"
    numbers = folds_of_labels(dataset.train[LABEL] if config.shared_form else labels, config.folds)
    folds = labels.map(numbers).to_numpy(int)
    is_largest = folds == np.bincount(folds).argmax()
    if (kept := np.count_nonzero(~is_largest)) < LEAST_TRAINING_ROWS:
        raise IslandsError(
            f"--leave-out: {where} has {kept} training rows without those whose {config.leave_out} is "
            f"{listing(labels[is_largest].unique().tolist())}; at least {LEAST_TRAINING_ROWS} are needed"
        )
    return folds, max(numbers.values()) + 1


def _row_folds(task: Task, config: RunConfig, folds_of: Callable[[Task], Array] | None) -> tuple[Array, int]:
    folds = folds_of(task) if folds_of else fold_numbers(len(task.train), config)
    return folds, folds.max() + 1


def _clock_of(rows: pd.DataFrame) -> Array | None:
    return rows[[RUN, SECONDS if SECONDS in rows else TIME]].to_numpy(float).T if RUN in rows else None


def tasks_of(dataset: Dataset, config: RunConfig, folds_of: Callable[[Task], Array] | None = None) -> list[Task]:
    """One per group and target, and after those one more for each fold of each. Folds are random by default."""
    features, tasks = config.features or [], list[Task]()
    for group, rows in dataset.groups(routing_of(config)).items():
        if len(rows.train) < LEAST_TRAINING_ROWS:
            where = config.data if group is None else f"group {group!r}"
            raise IslandsError(
                f"{where} has {len(rows.train)} usable training rows; at least {LEAST_TRAINING_ROWS} are needed"
            )
        inputs, test_inputs = (
            np.ascontiguousarray(part[features].to_numpy(float).T) for part in (rows.train, rows.test)
        )
        weights, uncertainty = (
            None if name is None else rows.train[name].to_numpy(float) for name in (config.weights, config.uncertainty)
        )
        times = moments_of(rows.train, config)
        labels = None if config.leave_out is None else rows.train[LABEL].to_numpy(object)
        for target in config.target:
            measured = rows.train[target].to_numpy(float)
            weighing = weighing_for(config, target, measured, weights, uncertainty)
            train = Observations(inputs, measured, weighing, times, labels, _clock_of(rows.train))
            test = Observations(test_inputs, rows.test[target].to_numpy(float), clock=_clock_of(rows.test))
            seed, past = (config.seed, len(tasks)), past_inputs(rows.train, target, config)
            tasks.append(Task(target, features, train, test, seed, group, leave_out=config.leave_out, past=past))
    for task in tasks[:] if config.folds or config.leave_out else ():
        folds, count = _label_folds(task, dataset, config) if config.leave_out else _row_folds(task, config, folds_of)
        if len(tasks) + count > MOST_MODELS:
            raise IslandsError(f"that would take more than {MOST_MODELS} models; use fewer folds")
        tasks += [_fold_of(task, fold, folds == fold) for fold in range(count)]
    return tasks
