"""The strongest period along an input, as a start for a wave: local fitting finds a frequency only from close by."""

import math

import numpy as np

from operators.expressions.primitives import ADD, MUL, OPCODES
from operators.expressions.program import Array, Builder, Nodes
from operators.fitting.refitting import Rows

_CELLS = 8192  # over four times the input's range, so that a peak is several cells wide
_OVERSAMPLING = 4
LEAST_CYCLES = 2.0  # fewer do not show that anything repeats
_LEAST_SOUGHT = 1.0


def strongest_frequencies(positions: Array, values: Array, count: int) -> list[tuple[float, float, float]]:
    """The highest peaks of Schuster's periodogram: each one's angular frequency, phase and share of the variance.

    The values follow sin(frequency * position + phase). Evenly spaced rows give nothing beyond Nyquist's frequency.
    """
    low, width, centred = float(positions.min()), float(np.ptp(positions)), values - values.mean()
    if not (0 < width < math.inf and 0 < centred @ centred < math.inf):
        return []
    step = width * _OVERSAMPLING / _CELLS
    spectrum = np.fft.rfft(np.bincount(np.round((positions - low) / step).astype(int), centred, _CELLS))
    shares = 2 * np.abs(spectrum) ** 2 / (len(values) * (centred @ centred))
    most_cycles = min(width / np.diff(np.unique(positions)).min() / 2, len(values), _CELLS / _OVERSAMPLING / 4)
    cells = np.arange(int(_LEAST_SOUGHT * _OVERSAMPLING), int(most_cycles * _OVERSAMPLING))
    peaks = cells[(shares[cells] >= shares[cells - 1]) & (shares[cells] > shares[cells + 1])]
    found = []
    for cell in peaks[np.argsort(-shares[peaks], kind="stable")[:count]].tolist():
        frequency = 2 * math.pi * cell / (_CELLS * step)
        phase = math.remainder(float(np.angle(spectrum[cell])) + math.pi / 2 - frequency * low, 2 * math.pi)
        found.append((frequency, phase, float(shares[cell])))
    return found


def is_significant(share: float, independent_rows: float) -> bool:
    """Whether a peak takes twice as much of the variance as the highest would by chance."""
    return share >= 4 * math.log(independent_rows + 1) / independent_rows


def with_wave(nodes: Nodes, rows: Rows, column: int, independent_rows: float) -> Nodes | None:
    """The formula plus a sine of the column, if its errors have a period along it."""
    peaks = strongest_frequencies(rows.inputs[column], rows.residuals(nodes), 1)
    if not peaks or not is_significant(peaks[0][2], independent_rows):
        return None
    builder, (frequency, phase, _) = Builder(), peaks[0]
    formula, angle = builder.insert(nodes), builder.apply(MUL, builder.constant(frequency), builder.variable(column))
    wave = builder.apply(OPCODES["sin"], builder.apply(ADD, angle, builder.constant(phase)))
    return builder.finish(builder.apply(ADD, formula, wave))
