"""Columns of text to numbers, dates and times, however they are spelled. What is ambiguous is never guessed."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from islands.config.tables import Reading
from islands.data.files import times
from operators.expressions.text import NO_BREAK_SPACES

_SPELLED_OUT = "na n/a n.a. n.a nan -nan null none nil nd n.d. missing <na> nat inf -inf +inf infinity -infinity"
_MARKED = "? - -- --- – — . \\n #n/a #na #value! #div/0! #num! #ref! #name? #null! #nv"
MISSING = frozenset(["", *_SPELLED_OUT.split(), *_MARKED.split()])

_SPACES = " \u00a0\u202f\u2009'’"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)"
_SCIENTIFIC = rf"[0-9]+(?:\.[0-9]*)?{_EXPONENT}"


def _number_pattern(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+"
    grouped += rf"|[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"  # in lakhs
    return rf"[+-]?(?:(?:(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}?|{_SCIENTIFIC})"


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_FORTRAN = r"([+-]?[0-9]*\.[0-9]*)[dD]([+-]?[0-9]+)"
_VALUE = re.compile(
    "|".join(re.sub(r"\?P<\w+>", "?:", each) for each in (*_NUMBER.values(), _FORTRAN, *times.PATTERNS))
)
_SURE_POINT = r"^[+-]?(?:(?:0|[0-9]{4,})?\.[0-9]+|[0-9]+\.(?:[0-9]{0,2}|[0-9]{4,}))$"
_COULD_BE_LABELS = ("na", "nd", "nil", "null")


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    return bool(_VALUE.fullmatch(cell.replace("−", "-")))


def is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not is_value(cell)


class Parsed(NamedTuple):
    values: pd.Series
    kind: str  # number, date, time or text
    problem: str | None = None  # why it cannot be used as that kind
    offsets: pd.Series | None = None  # of a date's clock from UTC


def of_dates(column: pd.Series) -> Parsed:
    local = column.dt.tz_localize(None)
    return Parsed(local, "date", None, local - column.dt.tz_convert(None) if column.dt.tz else None)


def _gaps(reading: Reading, *labels: str) -> Any:
    kept = {word.lower() for word in (*reading.keep, *labels)}
    return pa.array([*MISSING - kept, *(code.lower() for code in reading.missing)])


def _cleaned(cells: Any, name: str, index: Any, gaps: Any) -> pd.Series:
    """With gaps marked. The cells are stripped already."""
    column = pd.Series(pd.arrays.ArrowStringArray(cells.cast(pa.large_string())), index, name=name)
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        column = column.str.replace("−", "-").str.replace(NO_BREAK_SPACES, " ", regex=True)
        if column.str.contains("[\u0300-\u036f]").any():  # macOS writes accents apart from their letters
            column = column.str.normalize("NFC")
    return column.mask(np.asarray(pc.is_in(pc.utf8_lower(pa.array(column)), gaps)))


def _matches(column: pd.Series, pattern: str) -> pd.Series:
    return column.str.fullmatch(pattern).fillna(False).astype(bool)


def _without_unit(column: pd.Series, notes: list[str]) -> pd.Series:
    """Cells such as `3 kW` or `45%`, if all have the same unit."""
    present = column.dropna()
    first = len(present) and re.fullmatch(r"[+-]?[0-9][0-9.,]*( ?[%°][CF]?| [^\d\s]\S{0,11})", present.iloc[0])
    if not first or not _matches(present, r"[+-]?[0-9][0-9.,]*" + re.escape(first[1])).all():
        return column
    notes.append(f"Read column {column.name!r} as numbers, without their {first[1].strip()!r}.")
    return column.str.removesuffix(first[1])


def _without_fortran(column: pd.Series) -> pd.Series:
    is_fortran = _matches(column.dropna()[:200], _FORTRAN).any()
    return column.str.replace(f"^{_FORTRAN}$", r"\1e\2", regex=True) if is_fortran else column


def _plain_numbers(cells: Any, gaps: Any) -> Any:
    """The quick way, for a column that reads as numbers with decimal points. None for any other."""
    try:
        present = pc.if_else(pc.is_in(pc.utf8_lower(cells), gaps), None, cells)
        present[:200].cast(pa.float64())  # text fails here, and at little cost
        return present.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _holds(cells: Any, pattern: str) -> bool:
    return any(pc.any(pc.match_substring_regex(part, pattern)).as_py() for part in (cells[:200], cells[200:]))


def _stray(column: pd.Series, wrong: pd.Series, what: str) -> str | None:
    if not wrong.any():
        return None
    row, cell = wrong.idxmax(), column[wrong].iloc[0]
    more = f" (and {wrong.sum() - 1} more)" if wrong.sum() > 1 else ""
    advice = "If it marks a gap, give it to --missing."
    return f"row {row} of column {column.name!r} holds {cell[:40]!r}, not {what}{more}. {advice}"


def _numbers(column: pd.Series, fits: dict[str, pd.Series], decimal: str | None) -> Parsed:
    if decimal is None and (unclear := fits["."] & column.str.contains("[.,]").fillna(False)).any():
        cell = column[unclear].iloc[0]
        place = f"{cell!r} in row {unclear.idxmax()} of column {column.name!r}"
        doubt = "may have a thousands separator or a decimal mark"
        return Parsed(column, "number", f"{place} {doubt}. Give --decimal . or --decimal ,")
    decimal = decimal or "."
    if problem := _stray(column, column.notna() & ~fits[decimal], "a number"):
        return Parsed(column, "number", problem)
    if decimal == ",":
        ungrouped = column.where(_matches(column, f"[+-]?{_SCIENTIFIC}"), column.str.replace(".", ""))
        column = ungrouped.str.replace(",", ".")
    return Parsed(
        column.str.replace(f"[,+{_SPACES}]", "", regex=True).astype("float64[pyarrow]").astype(float), "number"
    )


def _other(column: pd.Series, order: str | None, notes: list[str]) -> Parsed:
    try:
        found = times.parse(column, order)
    except times.Ambiguous as doubt:
        return Parsed(column, "date", str(doubt))
    if found is None:
        return Parsed(column, "text")
    problem = _stray(column, column.notna() & found.values.isna(), f"a {found.kind}")
    if found.kind == "time" and not problem and (is_long := found.values >= pd.Timedelta(hours=25)).any():
        notes.append(
            f"Column {column.name!r} was read as durations, since row {is_long.idxmax()} holds "
            f"{column[is_long].iloc[0]}. hour(...) gives them in hours."
        )
    return Parsed(column, found.kind, problem) if problem else Parsed(found.values, found.kind, None, found.offsets)


def _labels(cells: Any, column: pd.Series, reading: Reading, notes: list[str]) -> pd.Series:
    """Among labels, None is one too."""
    labels = _cleaned(cells, str(column.name), column.index, _gaps(reading, "none"))
    for mark in cells.filter(pa.array(labels.isna().to_numpy())).unique().to_pylist():
        if mark.lower() in _COULD_BE_LABELS and mark not in reading.missing:
            notes.append(
                f"{mark!r} in column {column.name!r} was taken for a gap. If it is a label, give --keep {mark}."
            )
    return labels


def parse_columns(
    columns: Mapping[str, Any], index: Any, reading: Reading, usual: str | None, notes: list[str]
) -> dict[str, Parsed]:
    """From Arrow's text. A column's decimal mark is settled by the user, else its own cells, else the other columns'.

    Where none has a say, 1.234 goes by `usual`, the habit of this kind of file, and 1,234 is ambiguous.
    """
    parsed, marks, gaps = {}, dict[str, str](), _gaps(reading)
    numeric: dict[str, tuple[pd.Series, dict[str, pd.Series]]] = {}
    unsure = []

    def look_closely(name: str) -> None:
        column = _without_fortran(_without_unit(_cleaned(columns[name], name, index, gaps), notes))
        fits = {mark: _matches(column, pattern) for mark, pattern in _NUMBER.items()}
        if 2 * (fits["."] | fits[","]).sum() < column.count():
            other = _other(column, reading.dates, notes)
            is_text = other.kind == "text"
            parsed[name] = Parsed(_labels(columns[name], column, reading, notes), "text") if is_text else other
            return
        numeric[name] = column, fits
        if (lead := int(fits["."].sum() - fits[","].sum())) or not fits["."].equals(fits[","]):
            marks[name] = "." if lead >= 0 else ","

    for name, cells in columns.items():
        if reading.decimal == "," or (plain := _plain_numbers(cells, gaps)) is None:
            look_closely(name)
            continue
        parsed[name] = Parsed(pd.Series(plain, index, name=name), "number")
        if _holds(cells, _SURE_POINT):
            marks[name] = "."
        else:
            unsure.append(name)
    of_the_file = next(iter(marks.values())) if len(set(marks.values())) == 1 else None
    for name in unsure if (reading.decimal or of_the_file or usual) != "." else ():
        if _holds(columns[name], r"\.[0-9]*$"):
            look_closely(name)
    for name, (column, fits) in numeric.items():
        scientific = _matches(column.dropna(), f"[+-]?(?:[0-9]+|{_SCIENTIFIC})").all()
        habit = "." if scientific else None if column.str.contains(",").any() else usual
        parsed[name] = _numbers(column, fits, reading.decimal or marks.get(name) or of_the_file or habit)
    return {name: parsed[name] for name in columns}


def parse_column(column: pd.Series, reading: Reading, notes: list[str]) -> Parsed:
    """One that holds Python's objects."""
    text = pa.array(column.map(str, na_action="ignore").astype(object).fillna(""), pa.string())
    name = str(column.name)
    return parse_columns({name: pc.utf8_trim_whitespace(text)}, column.index, reading, ".", notes)[name]
