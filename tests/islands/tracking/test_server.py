import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.support import COMMAND, FIT, free_port, islands, mlflow_run, result_of, serving


def words_on(url, profile):
    options = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    options += " --disable-component-update --window-size=1440,900 --virtual-time-budget=30000 --dump-dom"
    options += " --no-sandbox" if os.geteuid() == 0 else ""
    nowhere_else = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    browser = [shutil.which("chromium"), *options.split(), nowhere_else, f"--user-data-dir={profile}"]
    page = subprocess.run([*browser, url], capture_output=True, text=True, check=True, timeout=120).stdout
    return " ".join(re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL).split())


@pytest.mark.browser
def test_the_ui_opens_on_the_runs_and_compares_what_differs(workplace):
    for seed in (1, 2):
        islands(f"{FIT} --epochs 2 --seed {seed} --out run{seed}")
    results, port = [result_of(f"run{seed}") for seed in (1, 2)], free_port()
    with serving([*COMMAND, "ui", "--port", str(port)], url := f"http://127.0.0.1:{port}"):
        table = words_on(url, workplace / "profile")
        runs = ",".join(f"%22{result['mlflow_run_id']}%22" for result in results)
        compared = words_on(f"{url}/#/compare-runs?runs=[{runs}]&experiments=[%221%22]", workplace / "profile")
        page = words_on(f"{url}/#/experiments/1/runs/{results[0]['mlflow_run_id']}", workplace / "profile")
    assert page.index("0_error") < page.index("best_rmse")
    for (model,) in (result["models"] for result in results):
        assert model["formula"] in table and f" {model['size']} " in table
        assert all(f"test RMSE {model['metrics']['test']['rmse']:.3g}" in words for words in (table, compared))
    assert "seed=2" in compared and "None" not in compared
    assert compared.index("1_test_rmse") < compared.index("best_rmse") and "Metrics: 0_error" in compared


@pytest.mark.servers
def test_a_real_mlflow_server_with_proxied_artifacts_gets_the_report_and_serves_the_model(workplace):
    port = free_port()
    server = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    server += ["--backend-store-uri", "sqlite:///mlflow.db", "--artifacts-destination", "proxied"]
    quiet = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with serving(server, uri := f"http://127.0.0.1:{port}", env=quiet):
        islands(f"{FIT} --report --epochs 2 --folds 2 --tracking-uri {uri} --out run")
        run, load = (
            mlflow_run("run", uri)[0],
            "import sys, mlflow, pandas; model = mlflow.pyfunc.load_model(sys.argv[1]); ",
        )
        load += "print(model.predict(pandas.read_csv('data.csv')).to_csv(index=False))"
        command = [sys.executable, "-c", load, f"models:/{run.outputs.model_outputs[0].model_id}"]
        served = subprocess.run(
            command, env=quiet | {"MLFLOW_TRACKING_URI": uri}, capture_output=True, text=True, check=True
        )
    assert run.info.artifact_uri.startswith("mlflow-artifacts:") and list(workplace.glob("proxied/**/report.html"))
    assert served.stdout.split() == islands("predict run data.csv").out.split()
    error = result_of("run")["models"][0]["metrics"]["cross_validation"]["rmse"]
    assert run.data.tags["error"] == f"cross-validated RMSE {error:.3g}" and run.data.metrics["0_error"] == float(
        f"{error:.3g}"
    )
