"""The origin and unit in which the search sees each column, so that float32 can resolve it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.problem.observations import Observations
from operators.expressions.primitives import ADD, DIV, MUL, SUB
from operators.expressions.program import Array, Builder, Nodes, columns_used
from operators.expressions.quantities import Quantities
from operators.expressions.simple_values import to_digits


def _float32_frame(low: float, high: float, may_shift: bool) -> tuple[float, float]:
    """(origin, unit) of a column. Most columns need none: (0, 1)."""
    origin, width = 0.0, high / 2 - low / 2
    if may_shift and 0 < width < 1e-3 * abs(low):
        origin = to_digits(low, min(17, math.ceil(math.log10(abs(low) / width)) + 1))
    largest = max(abs(low - origin), abs(high - origin))
    ordinary = largest == 0 or 1e-3 <= largest <= 1e5
    return origin, 1.0 if ordinary else 10.0 ** max(math.floor(math.log10(largest)), -307)


def _into_frame(builder: Builder, node: int, origin: float, unit: float) -> int:
    node = builder.apply(SUB, node, builder.constant(origin)) if origin else node
    return builder.apply(DIV, node, builder.constant(unit)) if unit != 1 else node


def _out_of_frame(builder: Builder, node: int, origin: float, unit: float) -> int:
    node = builder.apply(MUL, builder.constant(unit), node) if unit != 1 else node
    return builder.apply(ADD, node, builder.constant(origin)) if origin else node


@dataclass(frozen=True)
class Scaling:
    frames: list[tuple[float, float]]  # of each feature, and last of the target

    @classmethod
    def of(cls, rows: Observations, may_shift: bool) -> "Scaling":
        ranges = [*rows.ranges.tolist(), (float(rows.measured.min()), float(rows.measured.max()))]
        return cls([_float32_frame(low, high, may_shift) for low, high in ranges])

    def of_inputs(self, inputs: Array) -> Array:
        origins, units = np.array(self.frames[:-1]).T[:, :, None]
        return (inputs - origins) / units

    def of_target(self, values: Array) -> Array:
        origin, unit = self.frames[-1]
        return (values - origin) / unit

    def of_quantities(self, quantities: Quantities) -> Quantities:
        """A column in another frame is no longer in its unit."""
        units = (
            unit if frame == (0, 1) else unit and f"{unit} {frame}"
            for unit, frame in zip(quantities.units, self.frames)
        )
        return Quantities(tuple(units))

    def _reframed(self, nodes: Nodes, change_input: Any, change_result: Any) -> Nodes:
        builder = Builder()
        inputs = {
            column: change_input(builder, builder.variable(column), *self.frames[column])
            for column in columns_used(nodes)
        }
        return builder.finish(change_result(builder, builder.insert(nodes, inputs), *self.frames[-1]))

    def in_search_units(self, nodes: Nodes) -> Nodes:
        return self._reframed(nodes, _out_of_frame, _into_frame)

    def in_user_units(self, nodes: Nodes) -> Nodes:
        return self._reframed(nodes, _into_frame, _out_of_frame)
