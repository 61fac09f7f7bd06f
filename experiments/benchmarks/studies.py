"""The five studies in both variants: medians over seeds, with 10 s a model on one core for the defaults."""

import json
import multiprocessing
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from islands.analysis.assessment import assess
from islands.analysis.seasons import find_seasons
from islands.config.settings import RunConfig
from islands.config.validation import validated
from islands.data.dataset import prepare
from islands.models.model import Model
from islands.problem.tasks_from_data import tasks_of
from islands.workflow.experiment_file import read_yaml
from islands.workflow.fitting import fit_in_memory

STUDIES = Path(__file__).parent.parent / "studies"
CASES: list[tuple[str, dict[str, Any]]] = [
    (path.stem, {}) for path in sorted(STUDIES.glob("*.yaml")) if "sweep" not in path.stem
]
CASES += [("3-radiation-default", {"seasons": seasons}) for seasons in (None, "two-monthly")]
CASES += [("4-temperatures-default", {"choice": "best"})]


def efficiency_constant(model: Model) -> float:
    """c, if the formula is c*Vp*Ip/G."""
    constant, rest = model.chosen.sympy().as_coeff_Mul()
    return float(constant) if str(rest) == "Ip*Vp/G" else np.nan


def measure(study: str, changes: dict[str, Any], seed: int, seconds: float) -> list[dict[str, Any]]:
    """What `islands run` does, without the run folder and MLflow."""
    values = {key: value for key, value in read_yaml(STUDIES / f"{study}.yaml").items() if key != "sweep"}
    config, dataset = prepare(validated(RunConfig, values | changes | {"seed": seed}).with_islands_for(1))
    if config.seasons == "auto":
        config = config.model_copy(update={"seasons": find_seasons(dataset.train, config)})
    tasks = tasks_of(dataset, config)
    timed = config.model_copy(update={"time": config.time and seconds * len(tasks)})
    models, overall = assess(tasks, fit_in_memory(tasks, timed, "local", 1)[1], [])
    rows = []
    for each in overall:
        own = [model for model in models if model.target == each.target]
        small = [member for member in own[0].front if member.size <= 30 and member.pole_free]
        row = {
            "case": f"{study} {' '.join(map(str, changes.values()))}",
            "target": each.target,
            "seed": seed,
            "models": len(own),
        }
        row |= {"size": max(model.chosen.size for model in own), "pole_free": all(m.chosen.pole_free for m in own)}
        row |= {part: figures.get("rmse") for part, figures in each.metrics.items()}
        row |= {name: parts["test"].get("rmse") for name, parts in each.baselines.items()}
        if study.startswith("1"):
            row["c_off_%"] = np.max(np.abs([efficiency_constant(model) / 1.0125 - 100 for model in own]))
        if study.startswith("5"):
            row["percent"] = each.metrics["train"]["percent_error_all_rows"]
            row["front_percent"] = min(member.metrics["train"]["percent_error_all_rows"] or 0 for member in small)
        click.echo(json.dumps(row | {"formulas": [model.chosen.formula[:200] for model in own]}), err=True)
        rows.append(row)
    return rows


@click.command(help=__doc__)
@click.option("--seeds", default=10)
@click.option("--seconds", default=10.0, help="For each model of a default variant.")
@click.option("--only", default="", help="Cases whose name holds this.")
@click.option("--jobs", default=1)
def main(seeds: int, seconds: float, only: str, jobs: int) -> None:
    runs = [(study, changes, seed, seconds) for seed in range(seeds) for study, changes in CASES if only in study]
    with multiprocessing.Pool(jobs) as pool:
        rows = pd.DataFrame([row for rows in pool.starmap(measure, runs, 1) for row in rows])
    medians = (
        rows.drop(columns="seed")
        .set_index(["case", "target"])
        .astype(float)
        .fillna(np.inf)
        .groupby(level=[0, 1])
        .median()
    )
    print(medians.replace(np.inf, np.nan).to_string(float_format="{:.4g}".format, na_rep=""))


if __name__ == "__main__":
    main()
