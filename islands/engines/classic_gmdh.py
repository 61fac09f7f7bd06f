"""GMDH without evolution: combinatorial (COMBI), multilayer (MIA), or one network given by its chromosome.

Each fits by SVD on the learning rows, and is judged by its error on the checking rows.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from islands.problem.search_problem import Problem
from operators.expressions.primitives import ADD, MUL
from operators.expressions.program import Array, Builder, Nodes
from operators.variation.letters import Wiring, read_chromosome

_MOST_SUBSETS = 3500  # at one level of COMBI; beyond it, only the best subsets of the level before grow
_MOST_TERMS = 40
_MOST_PAIRED_INPUTS = 40
_SURVIVORS = 8  # of a layer


class _Unit(NamedTuple):
    node: int
    values: Array
    criterion: float


class _Designer:
    def __init__(self, problem: Problem) -> None:
        self.builder, self.target, self.root_weights = Builder(), problem.target, np.sqrt(problem.weights)
        self.checking = np.arange(len(self.target)) % 3 == 2
        self.variance = np.average(
            (self.target - np.average(self.target, weights=problem.weights)) ** 2, weights=problem.weights
        )
        self.inputs = [
            _Unit(self.builder.variable(i), values.astype(float), math.inf) for i, values in enumerate(problem.inputs)
        ]

    def solve(self, terms: list[Array]) -> tuple[Array, Array, float]:
        """Coefficients with the intercept first, values on every row, and the external criterion."""
        design = np.column_stack([np.ones(len(self.target)), *terms])
        scales, learning = np.maximum(np.abs(design).max(axis=0), 1e-300), ~self.checking
        weights = self.root_weights[learning]
        coefficients = (
            np.linalg.lstsq(design[learning] / scales * weights[:, None], self.target[learning] * weights)[0] / scales
        )
        values = design @ coefficients
        misses = ((values - self.target) * self.root_weights)[self.checking if self.checking.any() else learning]
        return coefficients, values, float(np.mean(misses**2) / (self.variance or 1.0))

    def polynomial(self, terms: list[tuple[_Unit, ...]]) -> _Unit:
        """Each term is a product of units."""
        coefficients, values, criterion = self.solve(_products(terms))
        builder = self.builder
        total = builder.constant(coefficients[0])
        for coefficient, factors in zip(coefficients[1:], terms):
            operands = [builder.constant(coefficient), *(factor.node for factor in factors)]
            total = builder.apply(ADD, total, functools.reduce(functools.partial(builder.apply, MUL), operands))
        return _Unit(builder.name(total), values, criterion)

    def best_inputs(self) -> list[_Unit]:
        ranked = sorted(self.inputs, key=lambda unit: self.solve(_products(_quadratic(unit)))[2])
        return ranked[:_MOST_PAIRED_INPUTS]


def _quadratic(*units: _Unit) -> list[tuple[_Unit, ...]]:
    return [(unit,) for unit in units] + list(itertools.combinations_with_replacement(units, 2))


def _products(terms: list[tuple[_Unit, ...]]) -> list[Array]:
    return [functools.reduce(np.multiply, (factor.values for factor in factors)) for factors in terms]


def _combinatorial(designer: _Designer, degree: int) -> Iterator[_Unit]:
    """The best subset of 1, 2, 3... terms, until two more terms bring nothing."""
    inputs = designer.best_inputs()
    terms = [term for term in _quadratic(*inputs) if len(term) <= degree]
    columns, level, criteria = _products(terms), list[tuple[int, ...]]([()]), list[float]()
    for _ in range(min(len(terms), _MOST_TERMS)):
        count = len(level[0]) + 1
        growing = level if math.comb(len(terms), count) <= _MOST_SUBSETS else level[: max(1, 300 // len(terms))]
        subsets = sorted(
            {tuple(sorted({*subset, term})) for subset in growing for term in range(len(terms)) if term not in subset}
        )
        level = sorted(subsets, key=lambda subset: designer.solve([columns[term] for term in subset])[2])
        yield (best := designer.polynomial([terms[term] for term in level[0]]))
        criteria.append(best.criterion)
        if len(criteria) - int(np.argmin(criteria)) > 2:
            return


def _multilayer(designer: _Designer, layers: int) -> Iterator[_Unit]:
    """The best neuron of each layer, for as long as the criterion falls."""
    units, best = designer.best_inputs(), math.inf
    for _ in range(layers):
        pairs = [_quadratic(*pair) for pair in itertools.combinations(units, 2)] or [_quadratic(units[0])]
        pairs.sort(key=lambda terms: designer.solve(_products(terms))[2])
        units = [designer.polynomial(terms) for terms in pairs[:_SURVIVORS]]
        if not units[0].criterion < best * 0.999:
            return
        best = units[0].criterion
        yield units[0]


def _wired(designer: _Designer, chromosome: str) -> Iterator[_Unit]:
    @functools.cache
    def unit(wiring: Wiring) -> _Unit:
        if isinstance(wiring, int):
            return designer.inputs[wiring]
        return designer.polynomial(_quadratic(*map(unit, wiring)))

    output = unit(read_chromosome(chromosome))
    yield output if output.criterion < math.inf else designer.polynomial(_quadratic(output))


def design(problem: Problem) -> list[tuple[Nodes, float]]:
    """Programs, each with its external criterion over the target's variance."""
    designer, settings = _Designer(problem), problem.settings.gmdh
    if settings.chromosome:
        units = _wired(designer, settings.chromosome)
    elif settings.method == "combi":
        units = _combinatorial(designer, settings.combi_degree)
    else:
        units = _multilayer(designer, settings.max_layers)
    return [(designer.builder.finish(unit.node), unit.criterion) for unit in units]
