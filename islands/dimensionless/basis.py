"""Chooses the groups in which some products of powers read most simply (Buckingham 1914).

A product is a row of powers, one for each quantity. It is rewritten as powers of groups times a rest, such as k/D.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from islands.dimensionless.classical import Group
from operators.expressions.program import Array

# What a reader has to take in, counted in factors.
_WHOLE_POWER, _ROOT, _ODD_POWER = 1.25, 1.5, 2.0  # a quantity to such a power
_BROKEN_POWER = 0.1  # more for a group's power that is no whole number
_ENDLESS_POWER = 3.0  # and more again if it has no short spelling, as 0.4 + 1/3
_CLASSICAL_NAME, _NUMBERED_NAME = 0.3, 1.5  # a definition. A plain x/L is then not worth one
_OBSCURITY = 0.4
_UNUSUAL_SCALE = 1.25  # such as u for a mass transfer coefficient, where the Sherwood number suggests D/L
_TIE = 0.005  # for smaller powers and shorter definitions

_MOST_GROUPS = 4
_MOST_CLASSICAL = 14
_MOST_NUMBERED = 8
_MOST_BASES = 400
_LARGEST_POWER = 6  # in a definition


class Regrouping(NamedTuple):
    groups: list[Group]
    powers: Array  # of the groups, a row per product
    rests: Array  # the powers that are left to the quantities


def _is_whole(values: Array) -> Array:
    return np.asarray(np.abs(values - values.round()) < 1e-7)


def _in_whole_numbers(powers: Array) -> Array | None:
    """The same group with the smallest whole powers, if those are small."""
    fractions = [Fraction(power).limit_denominator(_LARGEST_POWER) for power in powers / np.abs(powers).max()]
    whole = powers / np.abs(powers).max() * math.lcm(*(each.denominator for each in fractions))
    return whole.round() if _is_whole(whole).all() and np.abs(whole).max() <= _LARGEST_POWER else None


def _shortest_products(dimensions: Array) -> Iterator[Array]:
    """The dimensionless ones from which no quantity can be left out, those of fewest quantities first."""
    for count in range(2, np.linalg.matrix_rank(dimensions) + 2):
        for places in map(list, itertools.combinations(range(len(dimensions)), count)):
            vectors, values, _ = np.linalg.svd(dimensions[places])
            if (values > 1e-9).sum() == count - 1 and np.abs(vectors[:, -1]).min() > 1e-9:
                yield np.bincount(places, vectors[:, -1], len(dimensions))


def _candidates(products: Array, dimensions: Array, classical: Sequence[Group]) -> list[Group]:
    """The classical groups, then those that the formula has as they stand, then any short ones."""
    groups = list(classical[:_MOST_CLASSICAL])
    as_they_stand = products[np.abs(products @ dimensions).max(axis=1) < 1e-9]
    most = len(groups) + _MOST_NUMBERED
    for powers in map(_in_whole_numbers, itertools.chain(as_they_stand, _shortest_products(dimensions))):
        if powers is not None and all(np.linalg.matrix_rank([powers, group.powers]) == 2 for group in groups):
            groups.append(Group(powers))
        if len(groups) == most:
            break
    return groups


def _cost_of_defining(groups: Sequence[Group]) -> float:
    return sum(
        _CLASSICAL_NAME + _OBSCURITY * group.obscurity
        if group.name
        else _NUMBERED_NAME + _OBSCURITY / 4 + _TIE * np.count_nonzero(group.powers)
        for group in groups
    )


def _cost_of_quantities(powers: Array) -> Array:
    sizes = np.abs(powers)
    kinds = [sizes < 1e-9, np.abs(sizes - 1) < 1e-9, _is_whole(sizes), _is_whole(2 * sizes)]
    return np.asarray(np.select(kinds, [0, 1, _WHOLE_POWER, _ROOT], _ODD_POWER).sum(axis=-1))


def _cost_of_groups(powers: Array) -> Array:
    is_endless = ~(_is_whole(powers * 1e6) | _is_whole(powers * 12))
    of_spelling = _BROKEN_POWER * ~_is_whole(powers) + _ENDLESS_POWER * is_endless
    return np.asarray(((np.abs(powers) > 1e-9) + _TIE * np.abs(powers) + of_spelling).sum(axis=-1))


def _agree(groups: Sequence[Group]) -> bool:
    """Whether they have one length, one viscosity and so on. Otherwise a ratio L/D could hide in Re and Pe."""
    played = {pair for group in groups for pair in group.roles.items()}
    names = [group.name for group in groups if group.name]
    return len(played) == len(dict(played)) and len(names) == len(set(names))


def _rewritings(products: Array, groups: Sequence[Group]) -> tuple[Array, Array]:
    """The groups' powers and the rests, by way and product. In each way as many of them vanish as there are groups."""
    basis, count = np.array([group.powers for group in groups]), len(groups)
    effects = np.hstack([np.eye(count), basis])
    wanted = np.hstack([np.zeros((len(products), count)), products])
    ways = np.array(list(itertools.combinations(range(effects.shape[1]), count)))
    ways = ways[np.abs(np.linalg.det(effects.T[ways])) > 1e-9]
    powers = np.linalg.solve(effects.T[ways], wanted.T[ways]).transpose(0, 2, 1)
    return powers, products - powers @ basis


def _in_these(products: Array, groups: Sequence[Group], scales: Sequence[Group]) -> Iterator[tuple[float, Regrouping]]:
    """The simplest rewriting and its cost: with any rests, and with each of the target's classical scales."""
    powers, rests = _rewritings(products, groups)
    # A group must account for the odd powers that it touches, or it would only shift them about.
    is_tidy = (_is_whole(2 * rests) | (np.abs(rests - products) < 1e-9)).all(axis=2)
    of_groups = np.where(is_tidy, _cost_of_groups(powers), np.inf)
    is_scaled = (np.abs(powers) > 1e-9).any(axis=2) & (np.abs(rests) > 1e-9).any(axis=2)
    of_rests = _cost_of_quantities(rests) + _UNUSUAL_SCALE * (is_scaled & bool(scales))

    options = [(0.0, of_groups + of_rests)]
    for scale in (scale for scale in scales if _agree([*groups, scale])):
        has_it = np.abs(rests - scale.powers).max(axis=2) < 1e-9
        once = float(_cost_of_quantities(scale.powers)) + _TIE * scale.obscurity  # however many terms have it
        options.append((once, of_groups + np.where(has_it, 0, of_rests)))
    for once, costs in options:
        best = costs.argmin(axis=0), np.arange(len(products))
        if (np.abs(powers[best]) > 1e-9).any(axis=0).all():
            yield once + costs[best].sum(), Regrouping(list(groups), powers[best].round(12), rests[best].round(12))


def _upright(found: Regrouping) -> Regrouping:
    """A group without a name is turned so that its powers are mostly positive."""
    signs = [1 if group.name or own.sum() >= 0 else -1 for group, own in zip(found.groups, found.powers.T)]
    groups = [group._replace(powers=sign * group.powers) for group, sign in zip(found.groups, signs)]
    return Regrouping(groups, found.powers * signs, found.rests)


def simplest_regrouping(products: Array, dimensions: Array, classical: Sequence[Group]) -> Regrouping | None:
    """None if the products are simplest as they are. The classical groups have a last power, the target's."""
    of_inputs = [group._replace(powers=group.powers[:-1]) for group in classical if not group.powers[-1]]
    scales = [group._replace(powers=-group.powers[:-1]) for group in classical if group.powers[-1] == 1]
    candidates = _candidates(products, dimensions, of_inputs)
    counts = range(1, min(len(dimensions) - np.linalg.matrix_rank(dimensions), _MOST_GROUPS) + 1)
    bases = [groups for count in counts for groups in itertools.combinations(candidates, count) if _agree(groups)]

    least, best = float(_cost_of_quantities(products).sum()), None
    for groups in sorted(bases, key=_cost_of_defining)[:_MOST_BASES]:
        if (defining := _cost_of_defining(groups)) + len(groups) >= least:
            continue
        for cost, found in _in_these(products, groups, scales):
            if defining + cost < least - 1e-9:
                least, best = defining + cost, found
    return best and _upright(best)
