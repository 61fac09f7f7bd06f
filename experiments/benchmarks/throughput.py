"""Node evaluations a second, against pyoperon's EvaluateTrees on the same random trees."""

import dataclasses
import functools
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pyoperon

from experiments.benchmarks.problems import task_for
from islands.backends.island_host import load_engines
from islands.config.settings import Settings
from islands.engines.loading import prepare_workspace
from islands.problem.search_problem import problem_for
from operators.compiled.memory import as_array, new_columns
from operators.evaluation.evaluator import Evaluator, evaluate
from operators.expressions.primitives import ARITY, BY_OPCODE, CONSTANT, OPCODES, VARIABLE
from operators.expressions.program import PROGRAM, Array, Builder, Nodes, load

TREES, VARIABLES = 1000, 5
ARITHMETIC = ("add", "sub", "mul", "div")


def random_tree(rng: np.random.Generator, names: tuple[str, ...]) -> Nodes:
    builder = Builder()

    def grow(size: int) -> int:
        fitting = [OPCODES[name] for name in names if ARITY[OPCODES[name]] < size]
        if not fitting:
            is_constant = rng.random() < 0.25
            return (
                builder.constant(rng.uniform(0.5, 2)) if is_constant else builder.variable(int(rng.integers(VARIABLES)))
            )
        op = int(rng.choice(fitting))
        if ARITY[op] == 1:
            return builder.apply(op, grow(size - 1))
        left = 1 + 2 * int(rng.integers((size - 1) // 2))
        return builder.apply(op, grow(left), grow(size - 1 - left))

    return builder.finish(grow(2 * int(rng.integers(2, 25)) + 1))


def operon_tree(nodes: Nodes, hashes: list[int]) -> Any:
    def postfix(index: int) -> list[Any]:
        op, _, left, right, column, value = nodes[index].tolist()
        if op == CONSTANT:
            return [pyoperon.Node.Constant(value)]
        if op == VARIABLE:
            node = pyoperon.Node.Variable(1.0)
            node.HashValue = hashes[column]
            return [node]
        operands = postfix(right) + postfix(left) if ARITY[op] == 2 else postfix(left)
        return [*operands, getattr(pyoperon.Node, BY_OPCODE[op].name.capitalize())()]

    return pyoperon.Tree(postfix(len(nodes) - 1)).UpdateNodes()


def evaluate_all(evaluator: Evaluator, programs: Array, out: Array) -> None:
    for index in range(len(programs)):
        evaluate(evaluator, programs[index], out[index])


def best_seconds(*calls: Callable[[], Any]) -> list[float]:
    """The calls take turns, so that a slow spell of the machine hits them alike."""
    seconds = np.empty((9, len(calls)))
    for turn, number in np.ndindex(*seconds.shape):
        began = time.perf_counter()
        calls[number]()
        seconds[turn, number] = time.perf_counter() - began
    return seconds.min(axis=0).tolist()


def main() -> None:
    load_engines()
    ours = numba.njit(_nrt=False)(evaluate_all)
    print("functions        rows  Islands  Operon  ratio  agree   (10^9 node evaluations a second)")
    for label, names in (("+ - * /", ARITHMETIC), ("with exp log sin", (*ARITHMETIC, "exp", "log", "sin"))):
        for rows in (1000, 10_000):
            rng = np.random.default_rng(0)
            inputs, trees = (
                rng.uniform(0.5, 2, (VARIABLES, rows)),
                [random_tree(rng, names) for _ in range(TREES)],
            )
            problem = problem_for(task_for(inputs, inputs[0]), Settings())
            problem = dataclasses.replace(problem, inputs=inputs, target=inputs[0], weights=np.ones(rows))
            evaluator, programs = (
                prepare_workspace(problem, rows, 0).scorer.solver.cache.evaluator,
                np.zeros(TREES, PROGRAM),
            )
            for program, tree in zip(programs, trees):
                load(program, tree)
            table = np.asfortranarray(inputs.T, np.float32)  # the Dataset does not keep it alive
            dataset = pyoperon.Dataset(table)
            hashes = [variable.Hash for variable in sorted(dataset.Variables, key=lambda each: each.Index)]
            theirs = [operon_tree(tree, hashes) for tree in trees]
            our_values, their_values = as_array(new_columns(TREES, rows)), np.zeros(TREES * rows, np.float32)
            our_seconds, their_seconds = best_seconds(
                functools.partial(ours, evaluator, programs, our_values),
                functools.partial(pyoperon.EvaluateTrees, theirs, dataset, pyoperon.Range(0, rows), their_values, 1),
            )
            agree = np.isclose(our_values[:, :rows].ravel(), their_values, 1e-3, 1e-4, equal_nan=True).mean()
            work = sum(map(len, trees)) * rows / 1e9
            print(
                f"{label:16}{rows:6}{work / our_seconds:8.1f}{work / their_seconds:8.2f}"
                f"{their_seconds / our_seconds:7.1f}{agree:7.1%}"
            )


if __name__ == "__main__":
    main()
