"""The last word on a formula's constants, in float64: refit them, snap them to simple values, cut their digits."""

import math
import time
from typing import NamedTuple

import numpy as np

from operators.losses import RobustLoss
from operators.primitives import ADD, CONSTANT, COSINE, COURSE, MUL, POW, SINE
from operators.program import FIXED, PARAMETER, Array, Nodes
from operators.reference import evaluate, jacobian
from operators.simple_values import SIMPLE_EXPONENTS, closed_form, nearest_closed_form, to_digits

EXACT = 1e-24  # an error, over the target's variance, that only rounding explains
_DIGITS_BUDGET = 6e-4  # of the squared error: 0.03% of the RMSE, so that three figures of it stand
_MOST_SNAP_TRIALS = 16


class Rows(NamedTuple):
    inputs: Array  # one row per variable
    target: Array
    scale: Array  # multiplies residuals so that their squares add up to the error over the target's variance
    loss: RobustLoss | None = None

    def residuals(self, nodes: Nodes) -> Array:
        with np.errstate(all="ignore"):
            return (self.target - evaluate(nodes, self.inputs)) * self.scale

    def error(self, nodes: Nodes) -> float:
        return self.error_of(evaluate(nodes, self.inputs))

    def error_of(self, predicted: Array) -> float:
        with np.errstate(all="ignore"):
            residuals = (self.target - predicted) * self.scale
            return self.loss.error(residuals) if self.loss else _sum_of_squares(residuals)

    def slopes(self, nodes: Nodes, free: Array) -> tuple[Array, Array]:
        """The Jacobian with rows of length 1, and the lengths they had."""
        with np.errstate(all="ignore"):
            slopes = jacobian(nodes, self.inputs, free) * self.scale
            peaks = np.abs(slopes).max(axis=1, initial=1e-300)
            slopes /= peaks[:, None]
            lengths = np.maximum(np.sqrt(np.einsum("ij,ij->i", slopes, slopes)), 1.0)
            return np.nan_to_num(slopes / lengths[:, None], copy=False), lengths * peaks

    @property
    def noise_floor(self) -> float:
        """The error that float64 leaves; a large offset in the target raises it."""
        return max(EXACT, 1e-29 * _sum_of_squares(self.target * self.scale))


def _sum_of_squares(residuals: Array) -> float:
    with np.errstate(all="ignore"):
        total = float(residuals @ residuals)
    return total if math.isfinite(total) else math.inf


def _operands_of(nodes: Nodes, op: int, sides: tuple[str, ...] = ("left", "right")) -> set[int]:
    return {index for side in sides for index in nodes[side][nodes["op"] == op].tolist()}


def free_constants(nodes: Nodes) -> Array:
    """All constants but simple exponents, minus signs and closed forms such as 2*pi; in a form, as it says."""
    exponents, factors, values = (_operands_of(nodes, POW, ("right",)), _operands_of(nodes, MUL), nodes["value"])

    def is_settled(index: int) -> bool:
        is_simple = (index in exponents and values[index] in SIMPLE_EXPONENTS) or (
            index in factors and values[index] == -1
        )
        return is_simple or nodes["role"][index] == FIXED or closed_form(values[index]) is not None

    return np.array(
        [
            index
            for index in np.flatnonzero(nodes["op"] == CONSTANT).tolist()
            if nodes["role"][index] == PARAMETER or not is_settled(index)
        ],
        int,
    )


def _covariance(slopes: Array, ridge: float) -> Array:
    return np.linalg.inv(slopes @ slopes.T + ridge * np.eye(len(slopes)))


def _refit_robustly(
    nodes: Nodes, rows: Rows, loss: RobustLoss, free: Array, steps: int, patient: bool
) -> tuple[Nodes, float]:
    error = rows.error(nodes)
    for _ in range(steps if len(free) and error < math.inf else 0):
        scale = rows.scale * np.sqrt(loss.reweighting(rows.residuals(nodes)))
        trial = refit(nodes, Rows(rows.inputs, rows.target, scale), free, 2, patient=patient)[0]
        gain = 1 - (trial_error := rows.error(trial)) / max(error, 1e-300)
        if gain > 0:
            nodes, error = trial, trial_error
        if not gain > (1e-12 if patient else 1e-5) or not error:
            break
    return nodes, error


def refit(
    nodes: Nodes, rows: Rows, free: Array, steps: int, good_enough: float = 0.0, patient: bool = False
) -> tuple[Nodes, float]:
    """Levenberg-Marquardt on the constants in `free`; gives the program and its error.

    `patient` suits a poor start, and constants that are to be reported in their own right.
    """
    if rows.loss:
        return _refit_robustly(nodes, rows, rows.loss, free, 3 * steps, patient)
    residuals, damping = rows.residuals(nodes), 1e-9
    error = _sum_of_squares(residuals)
    for _ in range(steps if len(free) else 0):
        if not max(good_enough, 1e-6 * EXACT) < error < math.inf:
            break
        slopes, lengths = rows.slopes(nodes, free)
        curvature, axes = np.linalg.eigh(slopes @ slopes.T)
        gradient, before = axes.T @ (slopes @ residuals), error
        for _ in range(12 if patient else 5):
            trial = nodes.copy()
            with np.errstate(all="ignore"):
                trial["value"][free] += axes @ (gradient / (np.abs(curvature) + damping)) / lengths
            trial_residuals = rows.residuals(trial)
            if _sum_of_squares(trial_residuals) < error:
                nodes, residuals, error = trial, trial_residuals, _sum_of_squares(trial_residuals)
                damping = max(damping / 30, 1e-14)
                break
            damping *= 40
        if error > before * (1 - (1e-12 if patient else 1e-4)):
            break
    return nodes, error


def _phases(nodes: Nodes) -> list[int]:
    """The constants that are added to the argument of a sine or cosine."""
    pending, phases = nodes["left"][np.isin(COURSE[nodes["op"]], (SINE, COSINE))].tolist(), []
    while pending:
        index = pending.pop()
        if nodes["op"][index] == ADD:
            pending += [int(nodes["left"][index]), int(nodes["right"][index])]
        elif nodes["op"][index] == CONSTANT:
            phases.append(index)
    return phases


def with_least_phases(nodes: Nodes) -> Nodes:
    nodes, phases = nodes.copy(), _phases(nodes)
    nodes["value"][phases] = [math.remainder(phase, 2 * math.pi) for phase in nodes["value"][phases]]
    return nodes


def _snap_targets(nodes: Nodes, index: int, exact: bool) -> list[float]:
    value = float(nodes["value"][index])
    if nodes["role"][index] == PARAMETER:
        return []
    if index in _operands_of(nodes, POW, ("right",)):
        whole_or_half = round(2 * value) / 2
        return [float(round(value)), whole_or_half, min(SIMPLE_EXPONENTS, key=lambda simple: abs(simple - value))]
    if index in _phases(nodes):
        return [round(value / (math.pi / 2)) * (math.pi / 2)]  # SymPy then turns the wave into a plain one
    targets = [0.0] if index in _operands_of(nodes, ADD) | _operands_of(nodes, MUL) else []
    targets += [math.copysign(1.0, value)] if index in _operands_of(nodes, MUL) or exact else []
    return targets + ([to_digits(value, 3), nearest_closed_form(value)] if exact else [])


def snap(nodes: Nodes, rows: Rows, error: float, deadline: float = math.inf) -> tuple[Nodes, Array]:
    """Set constants to 0, ±1 or a simple exponent wherever the data cannot tell the difference.

    Each snap is foreseen from the constants' covariance and confirmed by refitting the others. Gives the
    program and the constants that are still free. Only an exact fit goes on past the deadline.
    """
    free, count, refused = free_constants(nodes), len(rows.target), set()
    summands = _operands_of(nodes, ADD)
    tolerance = min(math.log(count) / count, 0.1)  # the Bayesian information criterion's price of a constant
    for _ in range(_MOST_SNAP_TRIALS + len(free) * (error < 1e-16)):
        if not len(free) or (error > 1e-16 and time.monotonic() > deadline):
            break
        allowed = error * tolerance + rows.noise_floor
        slopes, lengths = rows.slopes(nodes, free)
        covariance = _covariance(slopes, 1e-13)
        options = []
        for place, index in enumerate(free.tolist()):
            for rank, target in enumerate(_snap_targets(nodes, index, error < 1e-16)):
                move = float(target - nodes["value"][index]) * float(lengths[place])
                rise = move * move / covariance[place, place]
                redundant = covariance[place, place] > 1e11  # another constant can do its job
                harmless = rise < allowed or (redundant and target == 0 and index in summands)
                if (harmless or (redundant and abs(target) == 1)) and (index, target) not in refused:
                    options.append((not harmless, rank, rise, place, target, move))
        if not options:
            break
        *_, place, target, move = min(options)
        plain, foreseen, others = nodes.copy(), nodes.copy(), np.delete(free, place)
        with np.errstate(all="ignore"):
            foreseen["value"][free] += covariance[place] / covariance[place, place] * move / lengths
        plain["value"][free[place]] = foreseen["value"][free[place]] = target
        trial, trial_error = refit(min(foreseen, plain, key=rows.error), rows, others, 6, error * (1 + 0.1 * tolerance))
        if trial_error <= error + allowed:
            nodes, error, free = trial, trial_error, others
        else:
            refused.add((int(free[place]), target))
    return nodes, free


def _round_in_turn(nodes: Nodes, free: Array, covariance: Array, lengths: Array, budget: float) -> Nodes:
    """Round one constant after another, letting those still to come make up for it."""
    nodes, covariance = nodes.copy(), covariance.copy()
    values = nodes["value"][free]
    for done, place in enumerate(np.argsort(-np.abs(values * lengths), kind="stable").tolist()):
        value, variance = float(values[place]), max(covariance[place, place], 1e-300)
        for digits in range(1, 18):
            move = (to_digits(value, digits) - value) * float(lengths[place])
            if move * move <= variance * budget / (len(free) - done):
                break
        budget -= move * move / variance
        with np.errstate(all="ignore"):
            values += covariance[place] / variance * move / lengths
            covariance -= np.outer(covariance[place], covariance[place]) / variance
        covariance[place, :] = covariance[:, place] = 0
        values[place] = to_digits(value, digits)
    nodes["value"][free] = values
    return nodes


def shorten(nodes: Nodes, rows: Rows, free: Array, tolerance: float = _DIGITS_BUDGET) -> Nodes:
    """Cut the free constants to the fewest digits that leave the error unchanged to three figures."""
    if not len(free):
        return nodes
    error = rows.error(nodes)
    budget = error * tolerance + rows.noise_floor
    slopes, lengths = rows.slopes(nodes, free)
    for ridge, share in ((1e-7, 0.8), (1e-4, 0.5), (1e-2, 0.2), (1.0, 1e-2), (1.0, 1e-4), (1.0, 1e-7)):
        trial = _round_in_turn(nodes, free, _covariance(slopes, ridge), lengths, budget * share)
        if rows.error(trial) <= error + budget:
            return trial
    return nodes
