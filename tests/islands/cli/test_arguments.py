import json
import shutil
from pathlib import Path

import pytest

from islands.cli import arguments
from tests.support import islands


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("a,v,h,y\n" + "".join(f"{a},{a % 3},{-a * (a % 3)},{a * (a % 3)}\n" for a in range(1, 13)))


@pytest.fixture
def as_on_windows(monkeypatch):
    monkeypatch.setattr(arguments, "_shell_expands", lambda: False)


@pytest.mark.parametrize("command", ["score -h", "score a -h", "score a a.csv --target y -h", "score --help"])
def test_score_gives_help(command):
    assert "Print the errors of FORMULA" in islands(command).out


@pytest.mark.parametrize("formula", ["-h", "-1*h", "a*v"])  # the last is also a pattern that a.csv matches
def test_a_formula_is_neither_an_option_nor_a_file_pattern(table, as_on_windows, formula):
    assert json.loads(islands(f"score {formula} a.csv --target y --json").out)["rmse"] == 0


def test_files_are_matched_where_the_shell_does_not(table, as_on_windows, untracked, monkeypatch):
    shutil.copy("a.csv", "b[1].csv")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(Path.cwd()))
    fit = "--target y --form k*a*v --test-size 0 --backend local --no-report"
    islands(f"fit ~/*.csv {fit} --out run1")
    islands(f"fit b[1].csv {fit} --out run2")
    rows = [json.loads(Path(run, "result.json").read_bytes())["models"][0]["metrics"] for run in ("run1", "run2")]
    assert [each["train"]["rows"] for each in rows] == [24, 12]
    assert islands("compare run*").out.split()[:2] == ["run1", "run2"]
    assert "no file x*.csv" in islands(f"fit x*.csv {fit}", code=2).err
