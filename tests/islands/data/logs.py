"""Small logs for the tests of dates and derived columns, and ways to prepare them."""

import pandas as pd

from islands.config.settings import RunConfig
from islands.config.tables import Reading
from islands.config.validation import validated
from islands.data.dataset import prepare
from islands.data.files.reading import read_table
from islands.data.files.table import Site
from tests.support import CASES


def case(name):
    return read_table(CASES / "files" / name, Reading())


def notes(table):
    return " ".join(table.attrs["notes"])


def prepared(table, **values):
    return prepare(validated(RunConfig, {"data": "log", "target": "y"} | values), table)


def steady(*stretches):
    """A log of a constant, in stretches given as start, number of rows and step."""
    times = [time for start, rows, step in stretches for time in pd.date_range(start, periods=rows, freq=step)]
    return pd.DataFrame({"t": times, "G": 100.0})


def with_site(table, **site):
    table = table.copy()
    table.attrs = {"site": Site(**site).model_dump()}
    return table
