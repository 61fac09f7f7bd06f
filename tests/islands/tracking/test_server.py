import os
import re
import shutil
import subprocess

import pytest

from tests.support import COMMAND, FIT, free_port, islands, result_of, serving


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
    for (model,) in (result["models"] for result in results):
        assert model["formula"] in table and f" {model['size']} " in table
        assert all(str(model["metrics"][part]["rmse"])[:5] in table for part in ("train", "test"))
    assert "seed=2" in compared and "None" not in compared
    assert compared.index("1_test_rmse") < compared.index("best_rmse") and "Metrics: 1_test_rmse" in compared
