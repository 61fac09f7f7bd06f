import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import CASES, islands


def figures_of(part, text):
    """The row of the table of errors: rows, RMSE, MAE, MBE, MAPE, R² and r."""
    return next(line.split()[1:] for line in text.splitlines() if line.startswith(f"{part} "))


def test_errors_on_rows_that_measure_0_are_shown():
    shown = islands(["score", "where(x>3,1,0)", CASES / "files/zero.csv", "--target", "y"]).out
    assert figures_of("data", shown)[1] == "0.378"


def test_errors_beside_a_large_offset_are_shown(untracked, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = islands(["fit", CASES / "files/offset.csv", *"--target y --form c*a+d --no-report".split()]).out
    assert float(figures_of("train", shown)[1]) == pytest.approx(0.0948, abs=0.01)


def test_an_r2_short_of_1_is_nowhere_shown_as_1(untracked, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = np.linspace(1, 2, 40)
    pd.DataFrame({"x": x, "y": x + np.sqrt(4e-5) * x.std() * (-1) ** np.arange(40)}).to_csv("line.csv", index=False)
    shown = islands("fit line.csv --target y --form a*x --test-size 0 --out run").out
    assert figures_of("train", shown)[5:7] == ["0.99996", "0.99998"]
    assert re.search(r"train r2 +0\.99996", islands("compare run run").out)
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert "(R² = 0.99996)" in page and "<td>0.99996" in page
