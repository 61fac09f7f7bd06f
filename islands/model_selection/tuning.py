"""Every tuned constant of the choice of model. Prices are in the logarithm of the squared error."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # Over the independent rows. Akaike's price of a constant is 2, and a constant brings about two nodes.
    # It is charged once more over just those rows that decide the least supported constant.
    node_price: float = 1.0
    # However many rows there are, ten more nodes must buy 1% of the RMSE.
    least_node_price: float = 0.002
    # A constant can be spent on fitting one row, and so can the choice of this many nodes.
    nodes_per_row: float = 4.0
    # A sine can mimic any bend, and steps can cut out any stretch of rows. A real one gains far more than this.
    wave_price: float = 0.25
    # For each function inside another, as in tanh(exp(x)), and for min and max: they bend to anything, and read badly.
    # Also for a power beyond ±8, and for having no value at a zero that an input nearly reaches.
    oddity_price: float = 0.08
    # The formulas that each validation search gives to the committee: one alone may be lucky on its fold.
    seats: int = 3
    # With so many independent rows the committee counts half, since the rows then speak for themselves.
    rows_for_half_trust: float = 150.0
    # The share of the committee's own disagreement that excuses a formula, so that a law may differ from its mimics.
    tolerance: float = 0.05
    # How far a probe between the rows moves, as a share of the difference of two rows.
    probe_step: float = 0.35
    # How far beyond the data probes go, as a share of an input's range.
    probe_reach: float = 0.5
    # A probe's squared miss counts for at most so many typical ones, so that an exact law may have a pole.
    worst_miss: float = 1e6
    # A printed formula may be so much worse out of fold, and again beyond the data, than on its own rows.
    most_fragility: float = 3.0


TUNING = Tuning()
