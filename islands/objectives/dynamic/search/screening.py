"""Which terms to add, swap or drop, foreseen without a simulation: near a free run, the output is linear in weights."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islands.objectives.dynamic.balance import OUTPUT, Balance, Term
from islands.objectives.dynamic.prices import nats_of_term
from operators.expressions.program import Array
from operators.simulation.fitting import normalised
from operators.simulation.system import FreeRun

_RIDGE = 1e-10
_LEAST_ERROR = 1e-4  # of the present one: the straight line is not trusted further


class Forecast(NamedTuple):
    gain: float  # in the logarithm of the error, less the price of the nats
    dropped: tuple[int, ...]  # by their places among the terms
    constants: Array  # the system's, with the new term's weight last


class Screen:
    def __init__(self, balance: Balance, run: FreeRun, price: float) -> None:
        self.balance, self.run, self.price = balance, run, price
        (self.slopes, self.lengths), self.error = (
            normalised(run.jacobian),
            float(run.residuals @ run.residuals) + 1e-300,
        )
        self.gram, self.gradient = (
            self.slopes.T @ self.slopes + _RIDGE * np.eye(len(self.lengths)),
            run.residuals @ self.slopes,
        )
        self.values, places = run.system.constants * self.lengths, balance.places_of_weights()
        self.terms = [number for number, term in enumerate(balance.terms) if not term.is_fixed]
        self.weights = np.array([places[number] for number in self.terms], int)
        self.nats = np.array(
            [nats_of_term(term.nodes, balance.inputs, term.equation) for term in balance.terms if not term.is_fixed]
        )

    def _log_ratio(self, error: Array | float) -> Array:
        return np.log(np.maximum(np.divide(error, self.error), _LEAST_ERROR))

    def effects_of(self, values: Array, equation: int) -> Array:
        effects = self.run.effects(values, self.balance.states if equation == OUTPUT else equation)
        return effects if np.abs(effects.sum()) < 1e140 else np.where(np.abs(effects) < 1e140, effects, 0.0)

    def rough_gains(self, effects: Array, nats: Array) -> Array:
        """Return what each column of effects would gain, alone or in place of one term."""
        inverse, lengths = np.linalg.inv(self.gram), np.sqrt(np.einsum("ij,ij->j", effects, effects)) + 1e-300
        overlaps = self.slopes.T @ effects / lengths
        shares, step = inverse @ overlaps, inverse @ self.gradient
        novelty = np.maximum(1 - np.sum(overlaps * shares, axis=0), 1e-8)
        weights = (self.run.residuals @ effects / lengths - step @ overlaps) / novelty
        errors = self.error - step @ self.gradient - weights**2 * novelty
        old = (self.values + step)[self.weights, None] - shares[self.weights] * weights
        losses = old**2 / (np.diag(inverse)[self.weights, None] + shares[self.weights] ** 2 / novelty)
        swapped = (self.price * self.nats[:, None] - self._log_ratio(errors + losses)).max(axis=0, initial=-math.inf)
        return np.maximum(-self._log_ratio(errors), swapped) - self.price * nats

    def forecast(self, effect: Array | None, nats: float, least_dropped: int = 0, kept: Sequence[int] = ()) -> Forecast:
        """Add a term with this effect, if any, and drop the others one by one for as long as that pays."""
        gram, gradient, values, lengths = self.gram, self.gradient, self.values, self.lengths
        if effect is not None:
            length = float(np.linalg.norm(effect)) or 1.0
            overlaps = effect @ self.slopes / length
            gram = np.block([[gram, overlaps[:, None]], [overlaps, 1 + _RIDGE]])
            gradient = np.append(gradient, effect @ self.run.residuals / length)
            values, lengths = np.append(values, 0.0), np.append(lengths, length)
        inverse, dropped = np.linalg.inv(gram), list[int]()
        values, error = values + inverse @ gradient, self.error - gradient @ inverse @ gradient
        while len(dropped) < len(self.terms) - (effect is None):
            losses = values[self.weights] ** 2 / np.maximum(np.diag(inverse)[self.weights], 1e-300)
            gains = self.price * self.nats - self._log_ratio(error + losses) + self._log_ratio(error)
            gains[[*dropped, *kept]] = -math.inf
            if gains[weakest := int(gains.argmax())] <= (0 if len(dropped) >= least_dropped else -math.inf):
                break
            column = inverse[place := self.weights[weakest]].copy()
            values, error = values - column * values[place] / column[place], error + losses[weakest]
            inverse, dropped = inverse - np.outer(column, column) / column[place], [*dropped, weakest]
        gain = self.price * (self.nats[dropped].sum() - nats) - float(self._log_ratio(error))
        return Forecast(gain, tuple(self.terms[each] for each in dropped), values / lengths)

    def starts(self, forecast: Forecast, new: Sequence[Term], **changes: object) -> list[Balance]:
        """Return the foreseen balance, and the same terms with their old weights. `new[0]` is the one screened."""
        balance, system = self.balance, self.run.system
        foreseen = balance.as_fitted(system.with_constants(forecast.constants[: len(self.lengths)]))
        weighted = [term._replace(weight=float(forecast.constants[-1])) for term in new[:1]] + [*new[1:]]
        cautious = [term._replace(weight=term.weight * (1 if forecast.dropped else 0.02)) for term in weighted[:1]]
        return [
            own.with_terms(
                [*(term for at, term in enumerate(own.terms) if at not in forecast.dropped), *added], **changes
            )
            for own, added in ((foreseen, weighted), (balance, [*cautious, *new[1:]]))
        ]
