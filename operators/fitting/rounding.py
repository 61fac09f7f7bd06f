"""Constants as a person would write them: snapped to simple values, and cut to the digits that count."""

import math
import time

import numpy as np

from operators.expressions.primitives import ADD, CONSTANT, COSINE, MAX, MIN, MONOTONICITY, MUL, POW, SINE, SUB
from operators.expressions.program import INNER, PARAMETER, Array, Nodes
from operators.expressions.simple_values import SIMPLE_EXPONENTS, nearest_closed_form, to_digits
from operators.fitting.refitting import Rows, free_constants, operands_of, refit

DIGITS_BUDGET = 6e-4  # of the squared error: 0.03% of the RMSE, so that three figures of it stand
_MOST_DIGITS_OF_ONE = 6  # that are spent on showing that a scale is not quite 1
_MOST_SNAP_TRIALS = 16


def _covariance(slopes: Array, ridge: float) -> Array:
    return np.linalg.inv(slopes @ slopes.T + ridge * np.eye(len(slopes)))


def phases_of(nodes: Nodes) -> list[int]:
    """The constants that are added to, or taken from, the argument of a sine or cosine."""
    pending, phases = nodes["left"][np.isin(MONOTONICITY[nodes["op"]], (SINE, COSINE))].tolist(), []
    while pending:
        index = pending.pop()
        if nodes["op"][index] in (ADD, SUB):
            pending += [int(nodes["left"][index]), int(nodes["right"][index])]
        elif nodes["op"][index] == CONSTANT and nodes["role"][index] != INNER:
            phases.append(index)
    return phases


def with_least_phases(nodes: Nodes) -> Nodes:
    nodes, phases = nodes.copy(), phases_of(nodes)
    nodes["value"][phases] = [math.remainder(phase, 2 * math.pi) for phase in nodes["value"][phases]]
    return nodes


def _rates_of_waves(nodes: Nodes) -> set[int]:
    """The factors in the arguments of sines and cosines. An angle has a unit of its own, so they may well be 1."""
    pending, rates = nodes["left"][np.isin(MONOTONICITY[nodes["op"]], (SINE, COSINE))].tolist(), set()
    while pending:
        op, _, left, right, *_ = nodes[pending.pop()].tolist()
        pending += [left, right] if op == ADD else []
        rates |= {left} if op == MUL else set()
    return rates


def _snap_targets(nodes: Nodes, index: int, exact: bool, keep_scales: bool) -> list[float]:
    value = float(nodes["value"][index])
    if nodes["role"][index] == PARAMETER:
        return []
    if index in operands_of(nodes, POW, ("right",)):
        whole_or_half = round(2 * value) / 2
        return [float(round(value)), whole_or_half, min(SIMPLE_EXPONENTS, key=lambda simple: abs(simple - value))]
    if index in phases_of(nodes):
        # SymPy then turns the wave into a plain one, but a formula that keeps its scales does not pass through SymPy.
        return [0.0] if keep_scales else [round(value / (math.pi / 2)) * (math.pi / 2)]
    targets = [0.0] if any(index in operands_of(nodes, op) for op in (ADD, MUL, MIN, MAX)) else []
    is_factor = index in operands_of(nodes, MUL) and (not keep_scales or index in _rates_of_waves(nodes))
    targets += [math.copysign(1.0, value)] if is_factor or exact else []
    return targets + ([to_digits(value, 3), nearest_closed_form(value)] if exact else [])


def _price_of_constant(rows: Rows) -> float:
    """The Bayesian information criterion's, as a share of the error."""
    return min(math.log(len(rows.target)) / len(rows.target), 0.1)


def snap(
    nodes: Nodes, rows: Rows, error: float, deadline: float = math.inf, keep_scales: bool = False
) -> tuple[Nodes, Array]:
    """Set constants to 0, ±1 or a simple exponent wherever the data cannot tell the difference.

    Each snap is foreseen from the constants' covariance and confirmed by refitting the others. Gives the
    program and the constants that are still free. Only an exact fit goes on past the deadline. With `keep_scales`
    a factor does not become ±1, which would hold only in the units that the columns happen to have.
    """
    free, refused = free_constants(nodes), set()
    summands = operands_of(nodes, ADD)
    tolerance = _price_of_constant(rows)
    for _ in range(_MOST_SNAP_TRIALS + (len(free) if error < 1e-16 else 0)):
        if not len(free) or (error > 1e-16 and time.monotonic() > deadline):
            break
        allowed = error * tolerance + rows.noise_floor
        slopes, lengths = rows.jacobian(nodes, free)
        covariance = _covariance(slopes, 1e-13)
        options = []
        for place, index in enumerate(free.tolist()):
            for rank, target in enumerate(_snap_targets(nodes, index, error < 1e-16, keep_scales)):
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
        start = min(rows.within_limits(foreseen), plain, key=rows.error)
        trial, trial_error = refit(start, rows, others, 6, error * (1 + 0.1 * tolerance))
        if trial_error <= error + allowed:
            nodes, error, free = trial, trial_error, others
        else:
            refused.add((int(free[place]), target))
    return nodes, free


def _round_in_turn(
    nodes: Nodes, free: Array, covariance: Array, lengths: Array, budget: float, keep_scales: bool
) -> Nodes:
    """Round one constant after another, letting those still to come make up for it."""
    nodes, covariance = nodes.copy(), covariance.copy()
    values = nodes["value"][free]
    for done, place in enumerate(np.argsort(-np.abs(values * lengths), kind="stable").tolist()):
        value, variance = float(values[place]), max(covariance[place, place], 1e-300)
        for digits in range(1, 18):
            move = (to_digits(value, digits) - value) * float(lengths[place])
            vanishes = keep_scales and abs(to_digits(value, digits)) == 1 and digits < _MOST_DIGITS_OF_ONE
            if move * move <= variance * budget / (len(free) - done) and not vanishes:
                break
        budget -= move * move / variance
        with np.errstate(all="ignore"):
            values += covariance[place] / variance * move / lengths
            covariance -= np.outer(covariance[place], covariance[place]) / variance
        covariance[place, :] = covariance[:, place] = 0
        values[place] = to_digits(value, digits)
    nodes["value"][free] = values
    return nodes


def _round_by_trial(nodes: Nodes, rows: Rows, free: Array, error: float, budget: float) -> Nodes:
    """For constants whose effect no slope foretells, such as the place of a sharp step."""
    nodes = nodes.copy()
    for done, index in enumerate(free.tolist(), 1):
        value = float(nodes["value"][index])
        for digits in range(1, 18):
            nodes["value"][index] = to_digits(value, digits)
            if rows.error(nodes) <= error + budget * done / len(free):
                break
    return nodes


def shorten(
    nodes: Nodes, rows: Rows, free: Array, tolerance: float = DIGITS_BUDGET, keep_scales: bool = False
) -> Nodes:
    """Cut the free constants to the fewest digits that leave the error unchanged to three figures."""
    if not len(free):
        return nodes
    error = rows.error(nodes)
    budget = error * tolerance + rows.noise_floor
    slopes, lengths = rows.jacobian(nodes, free)
    for ridge, share in ((1e-7, 0.8), (1e-4, 0.5), (1e-2, 0.2), (1.0, 1e-2), (1.0, 1e-4), (1.0, 1e-7)):
        trial = rows.within_limits(
            _round_in_turn(nodes, free, _covariance(slopes, ridge), lengths, budget * share, keep_scales)
        )
        if rows.error(trial) <= error + budget:
            return trial
    return rows.within_limits(_round_by_trial(nodes, rows, free, error, budget))
