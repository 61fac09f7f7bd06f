"""Inputs that hold the target's own past, which make a static formula a forecast one step ahead."""

import numpy as np
import pandas as pd

from islands.config.settings import RunConfig
from operators.expressions.parsing import names_in

_SAMPLED_ROWS, _MOST_MATCHES = 30, 200
_LEAST_SHARE = 0.8  # of the rows; a gap or a group's start spoils the others
_LEAST_VALUES = 10


def _rows_back(column: pd.Series, target: pd.Series) -> int | None:
    """By how many rows the column repeats the target, if it does."""
    values, measured, places = column.to_numpy(), target.to_numpy(), target.index.to_numpy()
    sample = np.unique(np.linspace(len(values) // 2, len(values) - 1, _SAMPLED_ROWS).astype(int))
    if np.isin(values[sample], measured).mean() < 0.5 or len(np.unique(measured)) < _LEAST_VALUES:
        return None
    shifts = [places[row] - places[:row][measured[:row] == values[row]][-_MOST_MATCHES:] for row in sample]
    if not len(found := np.concatenate(shifts)):
        return None
    shift = int(pd.Series(found).mode().iloc[0])
    earlier = target.reindex(places - shift).to_numpy()
    return shift if np.mean((earlier == values)[~np.isnan(earlier)]) > _LEAST_SHARE else None


def _is_made_from(name: str, target: str, config: RunConfig) -> bool:
    parts = {name}
    for _ in config.derive:
        parts |= {part.strip("`") for own in parts & {*config.derive} for part in names_in(config.derive[own])}
    return target in parts


def past_inputs(rows: pd.DataFrame, target: str, config: RunConfig) -> tuple[str, ...]:
    """Return those inputs, the one that is closest to the target first."""
    if rows.index.dtype.kind != "i" or not rows.index.is_unique or not config.is_regression:
        return ()
    rows = rows.sort_index()
    names = [
        name
        for name in config.features or []
        if _is_made_from(name, target, config) or _rows_back(rows[name], rows[target])
    ]
    return tuple(sorted(names, key=lambda name: (rows[name] - rows[target]).abs().mean()))
