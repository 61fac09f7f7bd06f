"""The tasks that a data set makes."""

import dataclasses

import numpy as np

from islands.config.settings import RunConfig
from islands.data.dataset import MOST_MODELS, Dataset, routing_of
from islands.data.splits import LEAST_TRAINING_ROWS, fold_numbers, moments_of
from islands.errors import IslandsError
from islands.problem.observations import Observations
from islands.problem.task import Task
from islands.problem.weighing import weighing_for
from operators.expressions.program import Array


def _fold_of(task: Task, fold: int, held_out: Array) -> Task:
    train, test = task.train.at(~held_out), task.train.at(held_out)
    return dataclasses.replace(task, train=train, test=test, seed=(*task.seed, fold + 1), fold=fold)


def tasks_of(dataset: Dataset, config: RunConfig) -> list[Task]:
    """One per group and target, and after those one more for each fold of each."""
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
        for target in config.target:
            measured = rows.train[target].to_numpy(float)
            train = Observations(inputs, measured, weighing_for(config, target, measured, weights, uncertainty), times)
            test = Observations(test_inputs, rows.test[target].to_numpy(float))
            tasks.append(Task(target, features, train, test, (config.seed, len(tasks)), group))
    for task in tasks[:] if config.folds else ():
        folds = fold_numbers(len(task.train), config)
        if len(tasks) + folds.max() >= MOST_MODELS:
            raise IslandsError(f"that would take more than {MOST_MODELS} models; use fewer folds")
        tasks += [_fold_of(task, fold, folds == fold) for fold in range(folds.max() + 1)]
    return tasks
