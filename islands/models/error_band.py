"""How far a new measurement may lie from a formula's prediction."""

import math
from statistics import NormalDist

import numpy as np
from pydantic import BaseModel, Field

from islands.errors import IslandsError
from operators.expressions.program import Array

SCORES = np.arange(1, 17) / 4  # of a normal error; the widths are those that hold as many rows as these do


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise IslandsError(f"an interval's level is a share between 0 and 1, such as 0.9; not {level!r}")


def spreads_at(predicted: Array, knee: float | None) -> Array:
    return np.hypot(predicted / (knee or math.inf), 1.0)


class ErrorBand(BaseModel):
    widths: list[float] = Field(min_length=len(SCORES), max_length=len(SCORES))  # to either side
    knee: float | None = None  # above which they grow with the value

    @classmethod
    def normal(cls, spread: float) -> "ErrorBand":
        return cls(widths=(spread * SCORES).tolist())

    def half_width(self, level: float, predicted: Array, inputs: Array, ranges: Array) -> Array:
        """It doubles at a whole training range beyond the rows."""
        check_level(level)
        score = -NormalDist().inv_cdf((1 - level) / 2)
        width = np.interp(score, [0, *SCORES], [0, *self.widths]) * max(score / SCORES[-1], 1)
        low, high = ranges.T[:, :, None]
        beyond = np.maximum(low - inputs, inputs - high) / np.where(high > low, high - low, math.inf)
        return width * spreads_at(predicted, self.knee) * (1 + beyond.max(axis=0, initial=0.0))
