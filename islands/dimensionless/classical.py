"""The classical dimensionless groups, and how to tell them from the units of a table's columns."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy

from islands.data.unit_names import Unit, read_unit
from operators.expressions.parsing import names_in, parse
from operators.expressions.program import Array
from operators.expressions.symbolic import to_sympy

# These letters serve the list below. A column plays the part of one by its dimension, whatever it is called.
_ROLES = {
    "L": "m",
    "t": "s",
    "f": "1/s",
    "u": "m/s",
    "g": "m/s^2",
    "rho": "kg/m^3",
    "G": "kg/(m^2 s)",
    "F": "N",
    "p": "Pa",
    "P": "W",
    "mu": "Pa s",
    "sigma": "N/m",
    "dT": "K",
    "beta": "1/K",
    "cp": "J/(kg K)",
    "k": "W/(m K)",
    "h": "W/(m^2 K)",
    "a": "m^2/s",  # a diffusivity: of momentum, heat or mass, as the other columns suggest
    "a2": "m^2/s",
    "kc": "m/s",  # a mass transfer coefficient, which among the inputs cannot be told from a velocity
}
_ROLES_OF_TARGETS = ("h", "kc", "p")


class _Classical(NamedTuple):
    """The last three say when the name is beyond doubt, each by a list of roles."""

    name: str
    product: str
    given: str = ""  # the table has one of these
    unless: str = ""  # it has none of these
    sole: str = ""  # no input outside the group has the dimension of one of these


# The best known come first.
_CLASSICAL = (
    _Classical("Re", "rho*u*L/mu"),  # Reynolds
    _Classical("Re", "G*L/mu"),
    _Classical("Re", "u*L/a", given="h p F", unless="mu", sole="a"),
    _Classical("Re", "rho*f*L**2/mu", unless="u"),
    _Classical("Pr", "mu*cp/k"),  # Prandtl
    _Classical("Pr", "rho*a*cp/k", given="h", unless="mu t", sole="a"),
    _Classical("Pr", "mu/(rho*a)", given="h k", unless="cp", sole="a"),
    _Classical("Nu", "h*L/k", given="u G mu g", unless="t"),  # Nusselt
    _Classical("Bi", "h*L/k", given="t", unless="u G mu g"),  # Biot
    _Classical("Sc", "mu/(rho*a)", unless="h k cp", sole="a"),  # Schmidt
    _Classical("Sh", "kc*L/a", given="mu", unless="h k cp", sole="a"),  # Sherwood
    _Classical("Gr", "g*beta*dT*L**3*rho**2/mu**2"),  # Grashof
    _Classical("Gr", "g*beta*dT*L**3/a**2", unless="mu", sole="a"),
    _Classical("Ra", "g*beta*dT*L**3*rho**2*cp/(mu*k)"),  # Rayleigh
    _Classical("Ra", "g*beta*dT*L**3/(a*a2)", unless="mu", sole="a"),
    _Classical("Fr", "u/sqrt(g*L)"),  # Froude
    _Classical("We", "rho*u**2*L/sigma"),  # Weber
    _Classical("Fo", "k*t/(rho*cp*L**2)"),  # Fourier
    _Classical("Fo", "a*t/L**2", unless="mu", sole="a"),
    _Classical("Pe", "rho*cp*u*L/k"),  # Péclet
    _Classical("Pe", "u*L/a", given="mu", sole="a u"),
    _Classical("Eu", "p/(rho*u**2)", sole="p"),  # Euler
    _Classical("St", "h/(rho*u*cp)"),  # Stanton
    _Classical("Sr", "f*L/u", given="rho mu F", unless="a P", sole="f"),  # Strouhal
    _Classical("Ca", "mu*u/sigma"),  # capillary
    _Classical("Bo", "rho*g*L**2/sigma"),  # Bond
    _Classical("Oh", "mu/sqrt(rho*sigma*L)"),  # Ohnesorge
)
_MOST_READINGS = 4  # of one row, where several columns could play a role


class Group(NamedTuple):
    """A dimensionless product of powers."""

    powers: Array  # of each quantity
    name: str | None = None
    obscurity: float = 1.0  # from 0, for the best known
    roles: Mapping[str, int] = {}  # the quantity that plays each


@functools.cache
def _powers(product: str) -> dict[str, float]:
    """By role, in the order in which they are written."""
    symbols = {role: sympy.Symbol(role, positive=True) for role in names_in(product)}
    powers = to_sympy(parse(product, list(symbols)), list(symbols.values())).as_powers_dict()
    return {role: float(powers[symbol]) for role, symbol in symbols.items()}


def _playing(role: str, units: Sequence[Unit]) -> list[int]:
    return [place for place, unit in enumerate(units) if unit.dimensions == read_unit(role, _ROLES[role]).dimensions]


def _is_beyond_doubt(row: _Classical, inputs: Sequence[Unit], target: Unit) -> bool:
    def is_there(role: str) -> bool:
        return bool(_playing(role, [*inputs, target]))

    def is_sole(role: str) -> bool:
        return len(_playing(role, inputs)) <= sum(_ROLES[each] == _ROLES[role] for each in _powers(row.product))

    return (
        (not row.given or any(map(is_there, row.given.split())))
        and not any(map(is_there, row.unless.split()))
        and all(map(is_sole, row.sole.split()))
    )


def classical_groups(quantities: Sequence[Unit], inputs: Sequence[Unit], target: Unit) -> Iterator[Group]:
    """Those made of a formula's quantities and, with the last power, its target. `inputs` are all of the table's."""
    units = [*quantities, target]

    def candidates(role: str) -> list[int]:
        of_target = [len(quantities)] if role in _ROLES_OF_TARGETS and _playing(role, [target]) else []
        return of_target if role == "kc" else _playing(role, quantities) + of_target

    for rank, row in enumerate(_CLASSICAL):
        own = _powers(row.product)
        casts = (cast for cast in itertools.product(*map(candidates, own)) if len(set(cast)) == len(cast))
        for cast in itertools.islice(casts, _MOST_READINGS if _is_beyond_doubt(row, inputs, target) else 0):
            # Values are never converted, so with a diameter in mm the product is a thousand Reynolds numbers.
            if math.isclose(math.prod(units[place].size ** power for place, power in zip(cast, own.values())), 1):
                powers = np.bincount(cast, list(own.values()), len(units))
                yield Group(powers, row.name, rank / len(_CLASSICAL), dict(zip(own, cast)))
