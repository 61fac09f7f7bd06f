"""How well a formula is likely to hold on new rows, judged on the training rows alone."""

import math
from typing import NamedTuple

import numpy as np

from islands.model_selection.committee import Committee
from islands.model_selection.evidence import Evidence
from islands.model_selection.oddities import Oddities, oddities_of
from islands.model_selection.tuning import TUNING
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate
from operators.fitting.noise import has_spike
from operators.fitting.refitting import free_constants

_RIDGE = 1e-9  # leaves alone a constant that the remaining rows say nothing about


class Verdict(NamedTuple):
    score: float  # lower is better; like the logarithm of the squared error on new rows
    dissent: float  # the part of the score that is for straying from the committee
    error: float  # on the training rows, under the noise's weights
    fragility: float  # how much worse it is out of fold or beyond the data, on the scale of the score
    surcharge: float  # for waves and steps

    @property
    def is_sound(self) -> bool:
        return self.fragility < TUNING.most_fragility

    @property
    def priced_error(self) -> float:
        """What a larger member of the front must improve on."""
        return math.log(self.error) + self.surcharge


class ModelSelector:
    def __init__(self, evidence: Evidence, committee: Committee) -> None:
        self.evidence, self.committee, self.rows = evidence, committee, evidence.rows
        self.floor = 100 * self.rows.noise_floor
        self.trust = 1 / (1 + evidence.independent_rows / TUNING.rows_for_half_trust)
        self.node_price = TUNING.node_price / evidence.independent_rows + TUNING.least_node_price

    def _oddities(self, nodes: Nodes) -> Oddities:
        return oddities_of(nodes, self.rows.inputs, self.evidence.task.train.ranges)

    def _price_of_steps(self, odd: Oddities) -> float:
        return TUNING.wave_price * math.sqrt(self.trust) * odd.steps

    def _price(self, odd: Oddities, size: int, constants: int) -> float:
        count = self.evidence.count
        crowding = 2 * ((size / TUNING.nodes_per_row + constants) / count) ** 2  # as in the corrected AIC
        shape = TUNING.wave_price * (odd.waves > 0) * (self.trust**2 if odd.angles == odd.waves else 1.0)
        shape += TUNING.oddity_price * (odd.nestings + odd.high_powers + math.sqrt(self.trust) * odd.has_kink)
        # What the best of all frequencies gains on pure noise.
        frequencies = (odd.waves - odd.angles) * 2 * math.log(count) / count
        return self.node_price * size + crowding + shape + frequencies + self._price_of_steps(odd)

    def price(self, nodes: Nodes, size: int) -> float:
        return self._price(self._oddities(nodes), size, 0)

    def linearised(self, nodes: Nodes, free: Array) -> tuple[Array, Array]:
        """The residuals and their slopes, as least squares under the loss."""
        rows, residuals = self.rows, self.rows.residuals(nodes)
        if rows.loss:
            root_weights = np.sqrt(rows.loss.reweighting(residuals, gentle=True))
            rows, residuals = rows._replace(scale=rows.scale * root_weights), residuals * root_weights
        return residuals, rows.jacobian(nodes, free)[0]

    def _support(self, slopes: Array) -> float:
        """How many independent rows decide the constant that has the fewest, by Kish's effective sample size."""
        influences = np.linalg.solve(slopes @ slopes.T + _RIDGE * np.eye(len(slopes)), slopes) ** 2
        rows = np.fmin.reduce(influences.sum(axis=1) ** 2 / (influences**2).sum(axis=1), initial=self.evidence.count)
        return max(float(rows) * self.evidence.independent_rows / self.evidence.count, 1.0)

    def _optimism(self, residuals: Array, slopes: Array) -> float:
        """The error out of fold over that on all rows. Each fold's constants are one Gauss-Newton step away."""
        variance = max(1.0, float(residuals @ residuals))
        curvature, gradient, total = slopes @ slopes.T + _RIDGE * np.eye(len(slopes)), slopes @ residuals, 0.0
        for held_out, weight in self.evidence.held_out:
            own, misses = slopes[:, held_out], residuals[held_out]
            misses = misses - np.linalg.solve(curvature - own @ own.T, gradient - own @ misses) @ own
            # A fold counts no worse than the mean would, since one linear step can overshoot without bound.
            total += weight * math.sqrt(np.fmin(misses @ misses * len(residuals) / len(misses), variance))
        return (total**2 + self.floor) / (float(residuals @ residuals) + self.floor)

    def verdict(self, nodes: Nodes, size: int) -> Verdict:
        if (error := max(self.rows.error(nodes), self.floor)) == math.inf:
            return Verdict(math.inf, 0.0, math.inf, math.inf, 0.0)
        free = free_constants(nodes)
        free = free[np.abs(nodes["value"][free]) != 1]  # it was snapped, and no longer follows the rows
        optimism, support = 0.0, self.evidence.independent_rows
        if len(free):
            with np.errstate(all="ignore"):
                residuals, slopes = self.linearised(nodes, free)
                optimism = math.log(max(self._optimism(residuals, slopes), 1.0))  # below 1, the fit has not converged
                support = self._support(slopes)
        for_structure = optimism  # no fold can refit that, so it is taken to flatter as much as the constants do
        strict, lenient = self.committee.distances(nodes, error)
        odd = self._oddities(nodes)
        # No fold shows these: a spike's row has no residual, and a fold cannot refit a frequency away from its alias.
        if error > self.floor and (odd.is_aliased or has_spike(nodes, self.rows, free)):
            optimism += TUNING.most_fragility
        # Only the rows that a formula cannot have spent itself on vouch for doing better than validation did.
        spent = len(free) + (size / TUNING.nodes_per_row if self.committee.has_members else 0)
        spare = max(1 - spent / self.evidence.count, 1e-9)
        expected = math.log(error) + optimism + for_structure
        expected += (1 - spare) * max(math.log(self.committee.held_out_error) - expected, 0.0)
        # A committee with over twice the RMSE on held-out rows has missed something, and has less to say.
        standing = math.exp(min(expected - math.log(self.committee.held_out_error / 4), 0.0))
        dissent = self.trust * standing * math.log1p(strict)
        score = expected + dissent + self._price(odd, size, len(free))
        if error > self.floor:
            fails_at_zero = not np.isfinite(evaluate(nodes, self.evidence.rows_at_zero)).all()
            score += TUNING.node_price / support + TUNING.oddity_price * fails_at_zero
        fragility = max(optimism, math.log1p(lenient), -2 * math.log(spare))
        surcharge = TUNING.wave_price * (odd.waves > 0) + self._price_of_steps(odd)
        return Verdict(score, dissent, error, fragility, surcharge)
