"""Numbers that stand for a gap, such as -9999: taking out the known ones, and warning of the likely ones."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

_NINES_AND_EIGHTS = r"99+(?:\.9+)?|[67]999|9900|8888+|7777+"
_INTEGER_LIMITS = r"3276[78]|65535|214748364[78]|4294967295"
# Instruments' overload and "not a number" (SCPI), NetCDF's fill value, and the largest floats
_OVERLOADS = r"9\.9(?:1|9*)e\+37|9\.96921\d*e\+36|1e\+(?:20|3[0-8]|99)|3\.4(?:028\d*)?e\+38|1\.797\d*e\+308"
_CODE = re.compile(rf"-?(?:{_NINES_AND_EIGHTS}|{_INTEGER_LIMITS}|{_OVERLOADS})")
_MOST_SUSPECTS = 6


def _in_single_precision(value: float) -> np.float32:
    with np.errstate(over="ignore"):
        return np.float32(value)


def _spelled(value: float) -> str:
    """As it was typed, also if it was stored in single precision."""
    if float(single := _in_single_precision(value)) == value and not (value.is_integer() and abs(value) < 1e15):
        value = float(str(single))
    return repr(value).removesuffix(".0")


def looks_like_code(value: float) -> bool:
    return bool(_CODE.fullmatch(_spelled(float(value))))


def numbers_among(marks: Iterable[str]) -> list[float]:
    numbers = []
    for mark in marks:
        with suppress(ValueError):
            numbers.append(float(mark))
    return numbers


def without_codes(column: pd.Series, codes: Iterable[float]) -> pd.Series:
    """With gaps in place of these codes and of infinities."""
    values, exact = column.to_numpy(), list(codes)
    rounded = [float(_in_single_precision(code)) for code in exact if not (code.is_integer() and abs(code) < 1e15)]
    is_gap = np.isinf(values) | np.isin(values, [*exact, *rounded])
    return column.mask(is_gap) if is_gap.any() else column


def warnings_of_codes(column: pd.Series) -> list[str]:
    """One for each value that looks like a code and is far from the others."""
    values = column.to_numpy()
    others, suspects = values[~np.isnan(values)], list[float]()
    while len(others) and len(suspects) < _MOST_SUSPECTS:
        if not (ends := list(filter(looks_like_code, {float(others.min()), float(others.max())}))):
            break
        others, suspects = others[~np.isin(others, ends)], [*suspects, *ends]
    return [
        f"Column {column.name!r} holds {_spelled(code)} in {(values == code).sum()} row(s), far from its other values. "
        f"If that marks {'an overload or ' if abs(code) > 1e15 else ''}a gap, give --missing={_spelled(code)}."
        for code in sorted(suspects)
        if len(others) and np.abs(code - others).min() > np.ptp(others) / 2
    ]
