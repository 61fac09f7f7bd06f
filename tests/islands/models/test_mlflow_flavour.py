import mlflow.pyfunc
import pandas as pd
import yaml

from islands.models import mlflow_flavour
from tests.support import ROOT

RUN = ROOT / "tests/fixtures/format-2"


def test_a_model_saved_on_windows_loads_anywhere(tmp_path, monkeypatch):
    copy = mlflow.pyfunc._copy_file_or_tree
    monkeypatch.setattr(mlflow.pyfunc, "_copy_file_or_tree", lambda **given: copy(**given).replace("/", "\\"))
    mlflow_flavour.save(RUN / "model.json", saved := tmp_path / "model")
    description = (saved / "MLmodel").read_text(encoding="utf-8")
    assert yaml.safe_load(description)["flavors"]["python_function"]["data"] == "data/model.json"

    rows = pd.DataFrame({"raw": 2.0, "b": 1.0, "time": pd.date_range("2024-01-01", periods=9, freq="h")})
    expected = mlflow.pyfunc.load_model(saved).predict(rows)
    as_released = description.replace("data/model.json", "data\\model.json")
    (saved / "MLmodel").write_text(as_released, encoding="utf-8")
    assert mlflow.pyfunc.load_model(saved).predict(rows).equals(expected)
