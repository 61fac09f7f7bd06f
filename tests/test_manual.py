"""The manual's commands and Python run as they are printed, but for their budgets. The tables are made up."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, islands

PAGES = {path.stem: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
# Other tests run these: a server, a cluster, the worked examples on pvlib's files, and the studies.
ELSEWHERE = re.compile(r"islands ui|--address|--workers|\$DATA|experiments/studies")
QUICK = ["--epochs", "2", "--backend", "local", "--no-report"]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", PAGES[page].read_text("utf-8"), re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("islands ") and not ELSEWHERE.search(line)]


def measurements(rows=90):
    rng = np.random.default_rng(0)
    G, Ta, v, dT, V, L, W, S = (
        rng.uniform(low, high, rows)
        for low, high in [(200, 1000), (5, 30), (0, 6), (5, 50), (10, 50), (1, 3), (0.5, 2), (0, 1)]
    )
    Tm, efficiency = Ta + G / (25 + 7 * v) + rng.normal(0, 0.3, rows), 0.8 - dT / G + rng.normal(0, 0.005, rows)
    table = {"time": pd.date_range("2024-06-01 08:00", periods=rows, freq="5min"), "site": np.resize(list("abc"), rows)}
    table |= {"G": G, "Ta": Ta, "v": v, "dT": dT, "V": V, "L": L, "W": W, "S": S, "H0": G / 100, "poa": G, "air": Ta}
    table |= {"wind": v, "POA [W/m²]": G, "poa_irradiance__1055": G, "module_temp": Tm, "air_temp": Ta, "Tm": Tm}
    table |= {"efficiency": efficiency, "y": np.exp(-v / 3), "power": G * efficiency, "dP": 4 * V + 20 * L + 10 * W}
    return pd.DataFrame(table | {"H": G * (2 + 5 * S) / 1000, "state": np.where(Tm > 35, "hot", "fine")})


def write_tables(command):
    """They get the columns that the command names and does not derive, and a few more."""
    table, derived = measurements(), re.findall(r"--derive '?(\w+)", command)
    usual = {"G", "Ta", "v", "time" if "log.csv" in command else "dT"}
    named = [name for name in table if name in usual or re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", command)]
    for name in ["new.csv", *re.findall(r"(?<= )\w+\.csv", command)]:
        table[[name for name in named if name not in derived]].to_csv(name, index=False)


def run(command):
    words = shlex.split(re.sub(r" --(time|epochs) \d+| > \w+\.\w+", "", command), comments=True)[1:]
    if words[0] in ("fit", "inspect", "score"):
        write_tables(command)
    more = {"fit": QUICK, "evolve": QUICK, "resume": ["--epochs", "3", "--backend", "local"]}.get(words[0], [])
    assert islands([str(ROOT / word) if word.startswith("experiments/") else word for word in words] + more).out


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=() if page == "tutorial" else pytest.mark.servers)
        for page in PAGES
        if (commands(page) or blocks(page, "python")) and page not in ("examples", "slurm")
    ],
)
def test_a_page_runs(page, workplace, untracked, monkeypatch):
    code = [re.sub(r"max_time=\d+", "max_epochs=2", block) for block in blocks(page, "python")]
    Path("mine.py").write_text("\n".join(code) if page == "extending" else "")
    monkeypatch.syspath_prepend(workplace)
    if any("RUN" in text for text in commands(page) + code):
        run("islands fit log.csv --target Tm --out RUN")
    if page in ("design", "formats"):
        run("islands fit data.csv --target efficiency --target dP --features G,dT,V,L,W --max-size 20 --out run")
    for command in commands(page):
        run(command)
    table = measurements()
    for block in code:
        exec(block, {"table": table, "X": table[["G", "Ta"]], "y": table.state if "Classifier" in block else table.Tm})


def test_every_link_leads_to_a_file_and_a_heading():
    for path in PAGES.values():
        for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", path.read_text("utf-8")):
            linked = path.parent / target if target else path
            assert linked.exists(), f"{path.name}: {target}"
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE) if anchor else [""]
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert anchor in anchors, f"{path.name}: {target}#{anchor}"
