"""What the columns' names and units say of how a formula may use them."""

from typing import NamedTuple

KELVIN_AT_ZERO_CELSIUS = 273.15
CELSIUS, FAHRENHEIT = "°C", "°F"


class Quantities(NamedTuple):
    """Each input's unit, or None where nothing is known."""

    units: tuple[str | None, ...] = ()
    of_target: str | None = None

    def unit_of(self, column: int) -> str | None:
        return self.units[column] if column < len(self.units) else None

    def are_alike(self, one: int, other: int) -> bool:
        """Whether they may be added or compared as they are."""
        return self.unit_of(one) is not None and self.unit_of(one) == self.unit_of(other)

    def has_arbitrary_zero(self, column: int) -> bool:
        """If so, its logarithm, roots and powers mean nothing."""
        return self.unit_of(column) in (CELSIUS, FAHRENHEIT)
