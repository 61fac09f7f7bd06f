import io
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd

from tests.support import islands, mlflow_run, result_of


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
    page = Page(Path("run/report.html").read_text())
    assert "math" in page.tags and "script" not in page.tags and "<script>$a_{$" in page.text
    assert len(page.addresses) == 9 and all(address.startswith("data:") for address in page.addresses)
    assert all(
        words in page.text for words in ("conditional on the chosen form", "free of poles", "quadratic", "Accepted")
    )
    assert len(list(Path("run/figures").glob("*.png"))) == len(list(Path("run/figures").glob("*.svg"))) == 9

    artifacts = Path(mlflow_run("run")[0].info.artifact_uri.removeprefix("file://"))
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
print(plain.to_csv(index=False))
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stdout.strip() == islands("predict run data.csv").out.strip(), ended.stderr

    assert "return np.full_like" in islands("export run --format python --size 1").out
    assert r"\begin{tabular}" in islands("export run --format latex --front").out
    islands("fit data.csv --target y --backend local --epochs 1 --seed 3 --no-report --out other")
    compared = islands("compare run other").out
    assert all(result_of(run)["models"][0]["formula"] in compared for run in ("run", "other")) and "seed" in compared
    assert pd.read_csv(io.StringIO(islands("predict run data.csv --size 1").out))["y_predicted"].nunique() == 1
