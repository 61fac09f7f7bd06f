"""The score by which a formula is chosen: its likely error on new rows, and a price for being hard to read.

It is in the logarithm of the squared error, so 0.1 is worth 5% of the RMSE. docs/choice.md says what each part buys.
"""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from islands.model_selection.ensemble import Ensemble
from islands.model_selection.evidence import Evidence
from islands.model_selection.flaws import Flaw, Referee
from operators.expressions.program import Array, Nodes
from operators.fitting.anchoring import needs_long_numbers, open_jacobian
from operators.fitting.refitting import free_constants
from operators.plainness.prices import price_of_freedom, price_of_nat
from operators.plainness.prior import nats_of

_RIDGE = 1e-9  # leaves alone a constant that the remaining rows say nothing about
_DISAGREEMENT_WEIGHT = 0.5
_ENSEMBLE_MISFIT = 9.0  # an ensemble with over three times a formula's RMSE has missed something, and counts less
_FREE_SEARCH_NATS = 6.0  # what a formula must gain over the systematic search's, having been picked from many more
_FLAW_PRICES = dict.fromkeys(Flaw, 0.7) | {
    Flaw.WAVE: 1.5,
    Flaw.POLE: 3.0,
    Flaw.UNRESOLVED: 3.0,
    Flaw.TEMPERATURE: math.inf,
}
_LONG_NUMBER_PRICE = 0.3  # of meeting an anchor by a constant's twelfth digit, and not by the formula's shape
_MOST_FRAGILITY = 3.0  # a formula on the front may be so much worse out of fold, or beyond the data, than on its rows


class Score(NamedTuple):
    """Its parts add up. Lower is better."""

    log_error: float  # on the training rows, under the noise's weights
    optimism: float = 0.0  # how much higher it is out of fold
    freedom: float = 0.0  # for the share of the rows that the formula can have been spent on
    support: float = 0.0  # for a constant that few rows decide
    disagreement: float = 0.0  # with the ensemble
    structure: float = 0.0  # under the structure prior
    free_search: float = 0.0
    flaws: float = 0.0

    def likely_error(self, scarcity: float) -> float:
        """The logarithm of the error on new rows like the training rows, with no regard for how the formula reads.

        The parts that look beyond the rows count only as far as rows are scarce.
        """
        return self.log_error + self.freedom + scarcity**2 * (self.optimism + self.support + self.disagreement)


class Verdict(NamedTuple):
    parts: Score
    error: float
    flaws: frozenset[Flaw] = frozenset()
    is_sound: bool = False  # enough to stand on the front

    @property
    def score(self) -> float:
        return sum(self.parts)

    def excused(self, flaws: Collection[Flaw]) -> "Verdict":
        left = self.flaws - {*flaws}
        return self._replace(flaws=left, parts=self.parts._replace(flaws=sum(_FLAW_PRICES[flaw] for flaw in left)))


def _size_of(nodes: Nodes) -> int:
    from operators.expressions.symbolic import size_of  # the first progress line need not wait for SymPy

    return size_of(nodes)


class ModelSelector:
    def __init__(self, evidence: Evidence, ensemble: Ensemble, referee: Referee, forms: Sequence[Nodes] = ()) -> None:
        """The `forms` of the table's own field are counted with the corpus."""
        self.forms = tuple(nodes.tobytes() for nodes in forms)
        self.evidence, self.ensemble, self.referee, self.rows = evidence, ensemble, referee, evidence.rows
        self.size_of: Callable[[Nodes], int] = _size_of  # of an exact law
        self.floor = 100 * self.rows.noise_floor
        self.nat_price = price_of_nat(evidence.independent_rows, len(evidence.task.features))

    def linearised(self, nodes: Nodes, free: Array) -> tuple[Array, Array]:
        """The residuals and their Jacobian, as least squares under the loss."""
        rows, residuals = self.rows, self.rows.residuals(nodes)
        if rows.loss:
            root_weights = np.sqrt(rows.loss.reweighting(residuals, gentle=True))
            rows, residuals = rows._replace(scale=rows.scale * root_weights), residuals * root_weights
        return residuals, open_jacobian(nodes, rows, free)[0]

    def _deciding_rows(self, jacobian: Array) -> float:
        """How many independent rows decide the constant that has the fewest, by Kish's effective sample size."""
        influences = np.linalg.solve(jacobian @ jacobian.T + _RIDGE * np.eye(len(jacobian)), jacobian) ** 2
        rows = np.fmin.reduce(influences.sum(axis=1) ** 2 / (influences**2).sum(axis=1), initial=self.evidence.count)
        return max(float(rows) * self.evidence.independent_rows / self.evidence.count, 1.0)

    def _optimism(self, residuals: Array, jacobian: Array) -> float:
        """The log of the error out of fold over that on all rows. A fold's constants are one Gauss-Newton step away."""
        variance, total = max(1.0, float(residuals @ residuals)), 0.0
        curvature, gradient = jacobian @ jacobian.T + _RIDGE * np.eye(len(jacobian)), jacobian @ residuals
        for held_out, weight in self.evidence.held_out:
            own, misses = jacobian[:, held_out], residuals[held_out]
            misses = misses - np.linalg.solve(curvature - own @ own.T, gradient - own @ misses) @ own
            # A fold counts no worse than the mean would, since one linear step can overshoot without bound.
            total += weight * math.sqrt(np.fmin(misses @ misses * len(residuals) / len(misses), variance))
        # Below 1, the fit has not converged.
        return math.log(np.fmax((total**2 + self.floor) / (float(residuals @ residuals) + self.floor), 1.0))

    def price_of_shapes(self, nodes: Nodes) -> float:
        """The part of the flaws' price that is quick to tell, and that refitting seldom changes."""
        return sum(_FLAW_PRICES[flaw] for flaw in self.referee.flaws_of_shape(nodes))

    def verdict(self, nodes: Nodes, is_free: bool = False, most_nats: float = math.inf) -> Verdict:
        """`is_free` says that the free search found it, beside a systematic one that did not.

        `most_nats` is what it takes to name the formula, if it has a name.
        """
        if (error := max(self.rows.error(nodes), self.floor)) == math.inf:
            return Verdict(Score(math.inf), math.inf)
        evidence, free = self.evidence, free_constants(nodes)
        free = free[np.abs(nodes["value"][free]) != 1]  # it was snapped, and no longer follows the rows
        # An exact law needs no excuses, and deserves its shortest form.
        is_exact = error == self.floor and 2 * len(free) < evidence.count
        nats = min(
            self.size_of(nodes) if is_exact else nats_of(nodes, len(evidence.task.features), self.forms), most_nats
        )
        freedom = price_of_freedom(len(free), 0.0 if is_exact else nats, evidence.count)
        parts = Score(math.log(error), freedom=freedom, structure=self.nat_price * nats)
        if is_exact:
            return Verdict(parts, error, is_sound=True)
        if len(free):
            with np.errstate(all="ignore"):
                residuals, jacobian = self.linearised(nodes, free)
                parts = parts._replace(
                    optimism=self._optimism(residuals, jacobian), support=1 / self._deciding_rows(jacobian)
                )
        (strict, lenient), flaws = self.ensemble.disagreement(nodes, error), self.referee.flaws(nodes, error)
        trust = min(_ENSEMBLE_MISFIT * error / self.ensemble.error, 1.0) * evidence.scarcity
        parts = parts._replace(
            disagreement=_DISAGREEMENT_WEIGHT * trust * strict,
            free_search=is_free * self.nat_price * _FREE_SEARCH_NATS,
            flaws=sum(_FLAW_PRICES[flaw] for flaw in flaws)
            + _LONG_NUMBER_PRICE * needs_long_numbers(nodes, self.rows, free),
        )
        is_fragile = max(parts.optimism, lenient, parts.freedom) >= _MOST_FRAGILITY
        return Verdict(parts, error, flaws, not (is_fragile or flaws - {Flaw.UNCONFIRMED}))
