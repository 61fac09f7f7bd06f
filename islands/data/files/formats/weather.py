"""Solar and weather formats that pvlib reads. It is given text that is already here, and so never fetches any."""

import io
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from islands.config.tables import Stamps
from islands.data.files.table import Site
from islands.errors import IslandsError

TIME = "time"
_OFFSET = "irradiance_time_offset"  # as PVGIS's JSON calls it

_EPW_GAPS = {
    99: "total_sky_cover opaque_sky_cover days_since_last_snowfall liquid_precipitation_quantity",
    99.9: "temp_air temp_dew",
    999: "relative_humidity wind_direction wind_speed precipitable_water snow_depth albedo liquid_precipitation_depth",
    9999: "etr etrn ghi_infrared ghi dni dhi zenith_luminance visibility",
    77777: "ceiling_height",  # unlimited
    88888: "ceiling_height",  # cirroform
    99999: "ceiling_height",
    999999: "atmospheric_pressure global_hor_illum direct_normal_illum diffuse_horizontal_illum",
    0.999: "aerosol_optical_depth",
}
_TMY2_GAPS = {
    99: "LastSnowfall",
    999: "SnowDepth",
    **dict.fromkeys((7777, 9999), "Hvis"),  # unlimited, missing
    **dict.fromkeys((77777, 88888, 99999), "CeilHgt"),
}
_SURFRAD_START = r".*\n *-?[\d.]+ +-?[\d.]+ +\d+ m version \d.*\n\s*\d{4}(?: +-?[\d.]+){47} *(?:\n|$)"

Read = tuple[pd.DataFrame, dict[str, Any]]  # indexed by time; and the site


def _without_gaps(table: pd.DataFrame, gaps: dict[Any, str]) -> pd.DataFrame:
    for code, names in gaps.items():
        table = table.replace({name: {code: np.nan} for name in names.split()})
    return table


def _through_file(reader: Callable[[str], Read], text: str) -> Read:
    # pvlib leaves a damaged file open, which Windows then cannot delete
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder, "table").absolute()).write_text(text, encoding="ascii", errors="replace")
        return reader(str(path))


def _epw(readers: Any, text: str) -> Read:
    table, site = readers.read_epw(io.StringIO(text))
    if (per_hour := len(table) // table.index.nunique()) > 1:
        table.index += pd.to_timedelta(table["minute"].to_numpy() - 60 / per_hour, unit="min")
    if offset := re.search(r"^COMMENTS.*Irradiance Time Offset \(h\): *(-?[\d.]+)", text[:30_000], re.MULTILINE):
        # PVGIS writes its hours in UTC, whichever zone it names, and counts the offset from an hour's end
        table, site = table.tz_localize(None), site | {_OFFSET: round(1 + float(offset[1]), 6)}
    return _without_gaps(table, _EPW_GAPS), site


def _tmy2(readers: Any, text: str) -> Read:
    first, _, rest = text.strip("\n").partition("\n")
    first = " ".join([first[:6], "city", *first.split()[-9:]])  # pvlib takes a city's second word for its state
    table, site = _through_file(readers.read_tmy2, f"{first}\n{rest}")
    table[["DryBulb", "DewPoint", "Wspd"]] /= 10
    return _without_gaps(table, _TMY2_GAPS), site


def _surfrad(readers: Any, text: str) -> Read:
    table, site = _through_file(readers.read_surfrad, text)
    return table, site | {"longitude": -abs(site["longitude"])}  # the files count it westwards


def _bsrn(readers: Any, text: str) -> Read:
    return readers.read_bsrn(io.StringIO(text))


def _cams(readers: Any, text: str) -> Read:
    table, site = readers.read_cams(io.StringIO(text), label="left")
    is_solar = re.search(r"(?i)solar|TST", site.get("Time reference", ""))
    return table.drop(columns="Observation period"), site | {"solar_time": bool(is_solar)}


def _pvgis(readers: Any, text: str) -> Read:
    reader = readers.read_pvgis_tmy if '"tmy_hourly"' in text else readers.read_pvgis_hourly
    table, site = reader(io.StringIO(text), pvgis_format="json", map_variables=False)
    return table, site["inputs"]["location"]


class Format(NamedTuple):
    name: str
    start: str  # a pattern for its first lines
    read: Callable[[Any, str], Read]
    stamps: Stamps
    first_row: int | None = None  # where the rows are lines of the file
    remark: str = ""
    header_rows: int | None = None  # where the rest can be read as a plain table


_FORMATS = (
    Format("EPW", r"LOCATION,(?:.*\n){7}DATA PERIODS,", _epw, "start", 9, header_rows=8),
    Format("TMY2", r" \d{5} .* [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+ *\n \d{16}", _tmy2, "start", 2, ", in °C and m/s"),
    Format("SURFRAD", _SURFRAD_START, _surfrad, "end", 3, header_rows=2),
    Format("BSRN", r"\*[UC]0001\s*\n(?s:.*)\n\*[UC]0004", _bsrn, "start"),
    Format("CAMS", r"(?:#.*\n)+# Observation period;", _cams, "start", remark=", in W/m²"),
    Format("PVGIS", r'\s*\{\s*"inputs"\s*:\s*\{\s*"location"', _pvgis, "instant"),
)


def read_weather(path: Path, text: str, notes: list[str]) -> tuple[pd.DataFrame, Site] | None:
    """None if the text is in none of these formats."""
    if (kind := next((each for each in _FORMATS if re.match(each.start, text[:30_000])), None)) is None:
        return None
    from pvlib import iotools

    try:
        table, site = kind.read(iotools, text)
        times, location = pd.DatetimeIndex(table.index), (float(site["latitude"]), float(site["longitude"]))
        hours = times[0].utcoffset().total_seconds() / 3600 if times.tz else 0
    except Exception as error:  # pvlib lets through whatever a damaged file makes pandas raise
        reason = " ".join(str(error).split())[:200]
        way_out = f" To read it as a plain table, give --skip-top {kind.header_rows} --header-row 0."
        raise IslandsError(
            f"{path} begins as {kind.name} does, but cannot be read as that ({reason})."
            + (way_out if kind.header_rows else "")
        ) from None
    notes.append(f"Read as {kind.name}{kind.remark}.")
    table = table.set_axis(pd.RangeIndex(len(table)) + (kind.first_row or 1))
    table.insert(0, TIME, times.tz_localize(None))
    is_solar = site.get("solar_time", False)
    return table, Site(
        location=location,
        timezone=None if is_solar else f"UTC{hours:+g}",
        stamps=kind.stamps,
        time_offset=site.get(_OFFSET),
        solar_time=is_solar,
    )
