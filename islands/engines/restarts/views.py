"""The ways in which a restart may see a problem: on few rows, under a link, and with products of powers taken out."""

import dataclasses
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from islands.problem.search_problem import Problem
from operators.constraints.definition import Constraints
from operators.expressions import links
from operators.expressions.blocks import inputs_with_blocks, substituted
from operators.expressions.links import Link
from operators.expressions.primitives import MUL
from operators.expressions.program import Array, Builder, Nodes
from operators.expressions.reference import evaluate
from operators.fitting.starting import similarity
from operators.fitting.starting.similarity import LogQuadratic, product_of_powers

_CANDIDATE_ROWS = 1024
_HEAVIEST_ROW = 0.8  # a quantile: under a link, a few rows would otherwise decide everything


class Reduction(Enum):
    NONE = auto()
    FACTOR = auto()  # the target is divided by the inputs that only scale it
    GROUPS = auto()  # and the other inputs give way to the products of powers in which they act


class View(NamedTuple):
    problem: Problem
    link: Link
    factor: Nodes | None = None
    inputs: tuple[Nodes, ...] = ()  # in the viewer's, if they differ
    blocks: tuple[Nodes, ...] = ()  # the viewer's inputs in the problem's, if they differ

    def restored(self, nodes: Nodes) -> Nodes:
        """A weighted sum that was found here, as a formula for the problem itself, up to a constant factor."""
        builder = Builder()
        root = builder.insert(substituted(builder.finish(self.link.inverse(builder, nodes)), self.inputs))
        whole = builder.finish(root if self.factor is None else builder.apply(MUL, builder.insert(self.factor), root))
        return substituted(whole, self.blocks)


def _constraints_under(link: Link, constraints: Constraints | None) -> Constraints | None:
    """Some constraints wait until a discovery is rescored: those about the target itself, under a link, and the
    ban on dimensional constants, since the way to a law leads through formulas that have them.
    """
    if constraints is None:
        return None
    if link is links.IDENTITY:
        return dataclasses.replace(constraints, dimensional_constants=True)
    dimensions = constraints.dimensions if "pow" in link.needs and link is not links.LOGARITHM else None
    return Constraints(constraints.box, forbidden=constraints.forbidden, dimensions=dimensions)


class Viewer:
    def __init__(self, problem: Problem, blocks: tuple[Nodes, ...] = ()) -> None:
        """No view has the pins, which a link or a block may not reach. They count when a discovery is rescored."""
        self.problem, self.blocks = dataclasses.replace(problem, pins=None), blocks

    def with_blocks_of(self, donor: Nodes, rng: np.random.Generator) -> "Viewer":
        """Parts of a formula from another island become inputs."""
        problem = self.problem.at(np.arange(min(len(self.problem.target), _CANDIDATE_ROWS)))
        if problem.constraints or not (blocks := inputs_with_blocks(donor, len(problem.inputs), rng)):
            return self
        values = np.array([evaluate(block, problem.inputs) for block in blocks])
        if not _fits_float32(values):
            return self
        return Viewer(dataclasses.replace(problem, inputs=values.astype(np.float32), ranges=_ranges(values)), blocks)

    @cached_property
    def quadratic(self) -> LogQuadratic | None:
        problem = self.problem
        is_free = problem.constraints is None and problem.known_terms is None
        if not (is_free and similarity.PRIMITIVES <= set(problem.settings.primitives)):
            return None
        with np.errstate(all="ignore"):
            return similarity.fit_log_quadratic(problem.inputs, problem.target, problem.weights)

    def _reduced(self, reduction: Reduction, rng: np.random.Generator) -> tuple[Nodes | None, tuple[Nodes, ...]]:
        if reduction is Reduction.NONE or self.quadratic is None:
            return None, ()
        factor, groups, is_explained = self.quadratic.draw(rng)
        if reduction is Reduction.FACTOR:
            is_alone = ~groups.any(axis=0)
            factor, groups, is_explained = factor * is_alone, groups[:0], is_explained & is_alone
        plain = np.eye(len(factor))
        inputs = [*groups, *plain[~is_explained]] or list(plain)  # a pure power law may hide a small correction
        return product_of_powers(factor) if factor.any() else None, tuple(map(product_of_powers, inputs))

    def view(self, link: Link, reduction: Reduction, rows: int, rng: np.random.Generator) -> View | None:
        """On so many rows, drawn afresh. None if the link does not apply."""
        problem = self.problem
        if problem.known_terms is not None and link is not links.IDENTITY:  # those terms add to the target as it is
            return None
        factor, inputs = self._reduced(reduction, rng)
        chosen = rng.permutation(len(problem.target))[:_CANDIDATE_ROWS]
        original = problem.inputs[:, chosen].astype(float)
        with np.errstate(all="ignore"):
            scales = np.ones(len(chosen)) if factor is None else evaluate(factor, original)
            target = problem.target[chosen] / scales
            usable = link.usable_rows(target, problem.settings.primitives)[:rows]
            seen, target = problem.at(chosen[usable]), target[usable]
            weights = seen.weights * (scales[usable] * link.slope(target)) ** 2
            if len(usable) and (factor is not None or link is not links.IDENTITY):
                weights = np.minimum(weights, np.quantile(weights, _HEAVIEST_ROW))
            if inputs:
                values = np.array([evaluate(nodes, original) for nodes in inputs], np.float32)
                seen = dataclasses.replace(seen, inputs=values[:, usable], ranges=_ranges(values))
            target = link.forward(target)
            if not (_fits_float32(target) and _fits_float32(seen.inputs) and 0 < weights.sum() < np.inf):
                return None
        constraints = _constraints_under(link, problem.constraints)
        seen = dataclasses.replace(seen, target=target, weights=weights, correlation_time=1.0, constraints=constraints)
        return View(seen, link, factor, inputs, self.blocks)


def _ranges(values: Array) -> Array:
    return np.column_stack([values.min(axis=1), values.max(axis=1)]).astype(float)


def _fits_float32(values: Array) -> bool:
    return bool((np.abs(values) < 1e30).all())
