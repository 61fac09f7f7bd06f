"""Fits, resumes and predicts with another platform's Python, and checks that the model predicts the same here.

Usage: python -m tests.platforms.round_trip THAT_PYTHON
"""

import io
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[2]
RUN = "first run"
TOLERANCE = 1e-12  # the platforms' maths libraries differ in the last bit


def write_log(path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(1, 4, (120, 3)), columns=["a", "v", "ΔT (°C)"])
    table["y"] = table.a * np.sin(table.v) + np.sqrt(table["ΔT (°C)"]) + rng.normal(0, 0.05, len(table))
    table.insert(0, "time", pd.date_range("2024-03-29", periods=len(table), freq="h", tz="Europe/Berlin"))
    table.to_csv(path, index=False)


def output_of(python, folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    ended = subprocess.run([python, *arguments], cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    if ended.returncode or "Traceback" in ended.stderr:
        sys.exit(f"{' '.join(arguments)} ended with {ended.returncode}:\n{ended.stdout}{ended.stderr}")
    return ended.stdout


def predictions(python, folder):
    text = output_of(python, folder, "-m", "islands", "predict", RUN, "log.csv", "--interval", "0.9")
    return pd.read_csv(io.StringIO(text))


def logged_predictions(folder):
    """By the model that was logged to MLflow last."""
    import mlflow.pyfunc

    latest = max(folder.rglob("MLmodel"), key=lambda path: path.stat().st_mtime)
    table = pd.read_csv(folder / "log.csv")
    model = mlflow.pyfunc.load_model(latest.parent)
    return model.predict(table[table.columns.intersection(model.metadata.get_input_schema().input_names())])


def check(python, folder):
    describe = "import platform as p; print(p.system(), p.machine(), 'with Python', p.python_version())"
    print("Fitting on", output_of(python, folder, "-c", describe).strip(), flush=True)
    write_log(folder / "log.csv")
    fit = ["fit", "log.csv", "--target", "y", "--derive", "m=moving_mean(a,3h)", "--epochs", "2", "--out", RUN]
    output_of(python, folder, "-m", "islands", *fit, "--backend", "local", "--no-report")
    output_of(python, folder, "-m", "islands", "resume", RUN, "--epochs", "4", "--backend", "local")
    output_of(python, folder, "-m", "islands", "report", RUN)
    result = json.loads((folder / RUN / "result.json").read_bytes())
    assert (result["status"], result["epochs"]) == ("finished", 4) and result["mlflow_run_id"]
    (model,) = result["models"]
    assert model["metrics"]["train"]["r2"] > 0.5 and (folder / RUN / "report.html").exists()

    there, here = predictions(python, folder), predictions(sys.executable, folder)
    assert there.notna().all(axis=1).sum() > 100
    np.testing.assert_allclose(here, there, rtol=TOLERANCE, atol=TOLERANCE)
    logged = logged_predictions(folder)["y_predicted"]
    np.testing.assert_allclose(logged, there["y_predicted"], rtol=TOLERANCE, atol=TOLERANCE)
    print(f"y = {model['formula']}\nThe predictions here differ by at most {(here - there).abs().max().max():.2g}.")


if __name__ == "__main__":
    os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", DO_NOT_TRACK="true")
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    with tempfile.TemporaryDirectory(prefix="islands é ") as scratch:
        check(sys.argv[1], Path(scratch))
