"""Two ways of searching the usual forms. Both keep the best few at each level of plainness.

GMDH lets the forms organise themselves: it tries every neighbour of the best form in each layer, from the plainest
layer up, and then of the second best. GEP recombines the terms of two good forms, and mutates the child.
"""

import dataclasses
import math

import numpy as np

from islands.engines.state import UsualState
from islands.engines.usual.fitter import Fitter
from islands.problem.folds import fixed_sample
from islands.problem.search_problem import Problem
from migration.migrant import Migrant
from operators.compiled.memory import Record
from operators.expressions.program import Array
from operators.plainness.prices import price_of_nat
from operators.usual_forms.genomes import FORM, empty_forms
from operators.usual_forms.library import library_for
from operators.usual_forms.moves import neighbours, proportions, recombined, regressions

_SCREENING_ROWS = 512
_LAYER_NATS = 4.0
_KEPT = 12  # in a layer, with an intercept and again without
_EXPANDED = 8  # in a layer
_REPORTED = 6
_MOST_REPORTED = 96
_PRICE_SHARE = 0.25  # of the choice's, since the way to a good form may lead through a poor one
_LAYERS_BEYOND_BEST = 2
_MOST_NEIGHBOURS, _MUTANTS = 400, 60
_SAME_COST = 2e-3
_MOST_PROPORTIONS = 6
_TOURNAMENT = 6
_RECOMBINATION = 0.5
_STEP_WORK = 6e5  # in Python
_SAME_WEIGHTS = 0.2  # the RMS of their logarithms' change


def _ranks_within(groups: Array) -> Array:
    """Each member's place among the earlier ones of its group."""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(groups), int)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks


class UsualSearch:
    def __init__(self, problem: Problem, rows: int, state: UsualState | None, rng: np.random.Generator | None) -> None:
        """Without random numbers it is GMDH's search, whose course is the same for every seed."""
        # Shapes such as exp(a/u) are sound, though the search's wider ranges may reach their poles.
        problem = dataclasses.replace(problem, ranges=np.column_stack([problem.inputs.min(1), problem.inputs.max(1)]))
        self.problem, self.rows, self.rng, self.steps = problem, rows, rng, 0
        chosen = np.arange(min(rows, _SCREENING_ROWS)) if rng else fixed_sample(problem.folds.sequence, _SCREENING_ROWS)
        seen = self.seen = problem.at(chosen)
        self.library = library_for(
            seen.inputs, seen.target, problem.ranges, problem.quantities, problem.settings.built_in_primitives
        )
        self.fitter = Fitter(seen, len(seen.target), self.library)
        self.price = _PRICE_SHARE * price_of_nat(len(seen.target), len(seen.inputs))
        self.forms = empty_forms(0)
        if state is None:
            self._keep(self.fitter.fitted(regressions(self.library)))
            for start in self.fitter.with_and_without_intercept(empty_forms(1)):
                self._expand(start, _MOST_NEIGHBOURS)
            # Many a law is an input times a correction, though that input by itself explains little.
            for start in self.fitter.fitted(proportions(self.library)[:_MOST_PROPORTIONS]):
                self._expand(start, _MOST_NEIGHBOURS)
        elif np.array_equal(state.weights, seen.weights):
            self.forms = state.forms.view(FORM).copy()
        else:
            forms = state.forms.view(FORM).copy()
            change = np.log(np.maximum(seen.weights, 1e-6) / np.maximum(state.weights, 1e-6))
            forms["is_expanded"] &= change.std() < _SAME_WEIGHTS
            self._keep(self.fitter.fitted(forms))

    @property
    def work(self) -> float:
        return self.fitter.work + _STEP_WORK * self.steps

    def _merits(self, forms: Array) -> Array:
        return forms["cost"] + self.price * forms["nats"]

    def _layers(self, forms: Array) -> Array:
        """Single shapes make the first, whatever their nats."""
        return np.where(forms["count"] == 1, 1, forms["nats"] / _LAYER_NATS).astype(int)

    def _keep(self, new: Array) -> None:
        """The kept forms stand in order of merit."""
        forms = np.concatenate([self.forms.view(np.uint8), new.view(np.uint8)]).view(FORM)
        merits, layers = self._merits(forms), self._layers(forms)
        order = np.argsort(merits, kind="stable")[: np.count_nonzero(merits < math.inf)]
        order = order[np.sort(np.unique(forms["key"][order], return_index=True)[1])]
        # Other genes may spell the same formula, which then has the same nats and cost.
        twins = np.round(forms["nats"][order], 6) + 1j * np.round(forms["cost"][order] / _SAME_COST)
        order = order[np.sort(np.unique(twins, return_index=True)[1])]
        is_kept = _ranks_within(2 * layers[order] + forms["has_intercept"][order]) < _KEPT
        best = np.argmin(forms["cost"] + self.price / _PRICE_SHARE * forms["nats"]) if len(order) else order
        order = order[is_kept & (layers[order] <= forms["nats"][best] // _LAYER_NATS + _LAYERS_BEYOND_BEST)]
        expanded, self.forms = forms["key"][forms["is_expanded"]], forms.take(order)
        self.forms["is_expanded"] = np.isin(self.forms["key"], expanded)

    def _expand(self, parent: Record, most: int) -> None:
        """A child that only patches its parent would crowd better forms out of the higher layers."""
        rng = self.rng or np.random.default_rng(int(parent["key"]))
        children, self.steps = self.fitter.fitted(neighbours(self.library, parent, most, rng)), self.steps + 1
        if parent["count"]:
            is_patch = (
                children["cost"] + self.price * (children["nats"] - parent["nats"] - _LAYER_NATS / 2) > parent["cost"]
            )
            children["cost"][is_patch & (children["nats"] > parent["nats"] + _LAYER_NATS / 2)] = math.inf
        self._keep(children)

    def _self_organise(self, work: float) -> None:
        """Stops early once the leaders of every layer have been expanded."""
        while self.work < work and len(self.forms):
            layers = self._layers(self.forms)
            turns = np.where(self.forms["is_expanded"], math.inf, _ranks_within(layers) + layers / (layers.max() + 1))
            if turns[index := turns.argmin()] >= _EXPANDED:
                return
            self.forms["is_expanded"][index] = True
            self._expand(self.forms[[index]][0], _MOST_NEIGHBOURS)

    def _parent(self, rng: np.random.Generator) -> Record:
        """The best of a few, under a price of plainness that is drawn afresh."""
        rivals = rng.integers(len(self.forms), size=_TOURNAMENT)
        merits = self.forms["cost"][rivals] + self.price * 16 ** rng.random() * self.forms["nats"][rivals]
        return self.forms[rivals[[merits.argmin()]]][0]

    def _evolve(self, work: float, rng: np.random.Generator) -> None:
        while self.work < work and len(self.forms):
            parent = self._parent(rng)
            if rng.random() < _RECOMBINATION and (child := recombined(parent, self._parent(rng), rng)) is not None:
                fitted = self.fitter.fitted(child.base)
                parent = fitted[0] if fitted["cost"][0] < math.inf else parent
                self._keep(fitted)
            self._expand(parent, _MUTANTS)

    def run(self, work: float) -> None:
        if self.rng is None:
            self._self_organise(work)
        else:
            self._evolve(work, self.rng)

    def finds(self, island: int) -> list[Migrant]:
        """The leading forms of each layer, with their weights fitted to the island's rows."""
        ranks = _ranks_within(2 * self._layers(self.forms) + self.forms["has_intercept"])
        order = np.argsort(ranks, kind="stable")[: min(np.count_nonzero(ranks < _REPORTED), _MOST_REPORTED)]
        has_seen_all = len(self.seen.target) == len(self.problem.target)
        fitter = self.fitter if has_seen_all else Fitter(self.problem, self.rows, self.library)
        return fitter.as_migrants(self.forms.take(order), island)

    def state(self) -> UsualState:
        return UsualState(self.forms.view(np.uint8), self.seen.weights)
