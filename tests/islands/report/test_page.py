import io
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager, ft2font

from islands.report.fonts import families_for
from tests.support import artifacts_of, islands, result_of, retyped


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_run_leaves_a_report_and_a_model_for_others(workplace):
    table = (
        pd.read_csv("data.csv")
        .rename(columns={"a": "<script>$a_{$"})
        .assign(day=pd.date_range("2024-01-01", periods=120))
    )
    table = table.assign(b=(10 * table.b).round().astype(int))
    table.to_csv("data.csv", index=False)
    islands("fit data.csv --target y --backend local --epochs 4 --out run")
    page = Page(Path("run/report.html").read_text("utf-8"))
    assert "math" in page.tags and "script" not in page.tags and "<script>$a_{$" in page.text
    assert len(page.addresses) == 13 and all(address.startswith("data:") for address in page.addresses)
    assert all(
        words in page.text for words in ("conditional on the chosen form", "free of poles", "quadratic", "Accepted")
    )
    assert len(list(Path("run/figures").glob("*.png"))) == len(list(Path("run/figures").glob("*.svg"))) == 13

    artifacts = artifacts_of("run")
    assert (artifacts / "report.html").exists() and not list(artifacts.rglob("*.pkl"))
    script = f"""
import sys, pandas, islands
table = pandas.read_csv("data.csv", float_precision="round_trip")
plain = islands.load_model("run/model.json").predict(table)
assert not {{"ray", "mlflow", "numba", "sympy"}} & set(sys.modules)
import mlflow
mlflow.set_tracking_uri("sqlite:///mlflow.db")
model = mlflow.pyfunc.load_model("runs:/{result_of("run")["mlflow_run_id"]}/model")
assert model.metadata.signature.outputs.input_names() == ["y_predicted"] and model.predict(table).equals(plain)
print(plain.to_csv(index=False, lineterminator="\\n"))
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stdout.strip() == islands("predict run data.csv").out.strip(), ended.stderr

    assert "return np.full_like" in islands("export run --format python --size 1").out
    assert r"\begin{tabular}" in islands("export run --format latex --front").out
    islands("fit data.csv --target y --backend local --epochs 1 --seed 3 --no-report --out other")
    compared = islands("compare run other").out
    assert all(result_of(run)["models"][0]["formula"] in compared for run in ("run", "other")) and "seed" in compared
    assert pd.read_csv(io.StringIO(islands("predict run data.csv --size 1").out))["y_predicted"].nunique() == 1


def test_the_verdict_and_the_normalised_errors_are_those_of_the_held_out_rows(untracked, workplace):
    table = pd.DataFrame({"a": np.linspace(1, 9, 80)}).assign(
        y=lambda own: own.a**2 + np.random.default_rng(0).normal(0, 0.5, 80)
    )
    table.to_csv("data.csv", index=False)
    islands("fit data.csv --target y --backend local --split chronological --out run --epochs 2 --guess Line=b*a")
    (model,), text, test = result_of("run")["models"], Page(Path("run/report.html").read_text("utf-8")).text, table[60:]
    errors = retyped(model, test) - test.y
    rmse = np.sqrt(np.mean(errors**2))
    assert (
        f"last 20 rows, which were held out (20 outside the training range), the formula's RMSE is {rmse:.3g}" in text
    )
    assert "the best baseline (quadratic, " in text and f"Do not use it outside a from 1 to {table.a[59]:.4g}." in text
    assert "Line is b*a, with b = " in text and "e-1" not in text  # the regressions' MBE is rounding noise
    normalised = [model["metrics"]["test"][name] for name in ("nrmse", "nmbe")]
    assert normalised == pytest.approx(100 * np.array([rmse, errors.mean()]) / test.y.mean())

    predicted = pd.read_csv(io.StringIO(islands("predict run data.csv --interval 0.9").out))
    width = predicted.y_high - predicted.y_low
    assert table.y[:60].between(predicted.y_low[:60], predicted.y_high[:60]).mean() > 0.85
    assert width[0] < 3 and width[79] > 1.2 * width[0]


def test_a_name_in_another_script_gets_an_installed_font_that_has_it():
    own = ft2font.FT2Font(font_manager.findfont("DejaVu Sans")).get_charmap()
    fonts = (ft2font.FT2Font(path) for path in font_manager.findSystemFonts())
    fonts = (font for font in fonts if font.scalable and "DejaVu" not in font.family_name)
    lacked = (chr(code) for font in fonts for code in font.get_charmap() if code not in own)
    if (letter := next(filter(str.isalpha, lacked), None)) is None:
        pytest.skip("no installed font has a letter that Matplotlib's lacks")
    assert families_for(["T (°C)"]) == ["DejaVu Sans"]
    assert ord(letter) in ft2font.FT2Font(font_manager.findfont(families_for([f"T {letter}"])[-1])).get_charmap()
