import io
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from islands.analysis.inputs.importance import shapley_effects
from islands.exports.as_written import AsWritten, in_narrow_parts
from islands.exports.typesetting import latex_of, mathml_terms
from islands.models.model import Formula
from islands.report.karva import genes_of
from islands.report.methods import command_for
from islands.runs.folder import RunFolder
from operators.expressions.parsing import parse
from operators.expressions.reference import evaluate
from operators.fitness.agreement import agreement
from tests.support import FIT, STUDY_DATA, islands, models_of, result_of, retyped


def formula_of(text, variables="xy"):
    return Formula(size=1, formula=text, variables={name: name for name in variables})


def test_the_indices_of_agreement_follow_their_definitions():
    rng = np.random.default_rng(0)
    y = rng.uniform(1, 9, 50)
    p = 0.9 * y + rng.normal(0.3, 0.6, 50)
    (k,), (squares,), *_ = np.linalg.lstsq(p[:, None], y)
    r2, rmse = stats.pearsonr(y, p)[0] ** 2, np.linalg.norm(p - y) / 50**0.5
    expected = {
        "d": 1 - 50 * rmse**2 / sum((abs(one - y.mean()) + abs(other - y.mean())) ** 2 for one, other in zip(p, y)),
        "u95": 1.96 * np.hypot(stats.tstd(p - y, ddof=0), rmse),
        "a20": sum(0.8 * one <= other <= 1.2 * one for one, other in zip(p, y)) / 50,
        "k": k,
        "k_prime": np.linalg.lstsq(y[:, None], p)[0][0],
        "rm": r2 * (1 - abs(r2 - 1 + squares / 50 / y.var()) ** 0.5),
    }
    assert agreement(y, p) == pytest.approx(expected)


def test_importance_divides_what_correlated_inputs_explain_together():
    """For a linear function of normal inputs, it is Lindeman, Merenda and Gold's share of R²."""
    inputs = np.random.default_rng(0).multivariate_normal([0, 0, 0], [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]], 2000).T
    shares = shapley_effects(lambda x: 2 * x[0] + x[2], inputs)
    np.testing.assert_allclose(shares, np.array([4 * (1 - 0.8**2 / 2), 4 * 0.8**2 / 2, 1]) / 5, atol=0.04)


def test_each_term_is_a_gene_that_is_read_level_by_level():
    genes = genes_of(formula_of("2.5*x/sqrt(y + 1) - log(x)"))
    assert [(own.link, own.karva, own.constants) for own in genes] == [
        ("+", "/.*.sqrt.c0.x.+.y.c1", {"c0": "2.5", "c1": "1"}),
        ("-", "ln.x", {}),
    ]


def test_a_squared_logarithm_cannot_be_misread_and_a_wide_term_is_named_in_parts():
    squared = formula_of("log(x)**2")
    assert latex_of(squared).startswith(r"\left(\ln") and "<msup><mrow><mo>(" in mathml_terms(squared.sympy())[
        0
    ].replace("<mrow><mrow>", "<mrow>")
    nodes, values = (
        parse("x*exp(" + " + ".join(f"{n}.5*sin({n}*x + y)" for n in range(1, 9)) + ")", "xy"),
        np.ones((2, 1)),
    )
    *parts, whole = in_narrow_parts(AsWritten(nodes, ["x", "y"]), 70)
    for part in parts:
        values = np.vstack([values, evaluate(part.nodes, values)])
    assert parts and evaluate(whole.nodes, values) == evaluate(nodes, values)


def test_the_report_has_a_papers_tables_and_the_command_that_repeats_the_run(workplace, untracked):
    fit = [
        *FIT.replace("--no-report", "").split(),
        "--kinds",
        "gep",
        "--derive",
        "c = a - b",
        "--where",
        "a > 1.1",
        "--epochs",
        "2",
    ]
    shown = islands([*fit, "--baselines", "network,svr", "--set", "gep.head=6", "--out", "run"]).out
    assert shown.startswith("y = ") and shown.index("Do not use it") < shown.index("Rivals") < shown.index(
        "Alternatives"
    )
    (model,), train = result_of("run")["models"], pd.read_parquet("run/data/train.parquet")
    assert sum(model["importance"].values()) == pytest.approx(1) and model["importance"].keys() == {
        "a",
        "b",
        "c",
        "dT (°C)",
    }
    assert all(
        model["baselines"][name]["test"]["rmse"] < model["baselines"]["linear"]["test"]["rmse"]
        for name in ("network", "svr")
    )
    tables = {path.stem: pd.read_csv(path) for path in Path("run/tables").glob("*.csv")}
    assert tables.keys() >= {
        "statistics",
        "correlations",
        "settings",
        "importance",
        "indices",
        "errors",
        "constants",
        "genes",
    }
    row = tables["statistics"].query("column == 'y' and part == 'training'").iloc[0]
    assert [row["mean"], row.SD, row.skewness] == pytest.approx(
        [train.y.mean(), train.y.std(), stats.skew(train.y, bias=False)], rel=1e-3
    )
    assert tables["indices"].training[1] == pytest.approx(
        agreement(train.y.to_numpy(), retyped(model, train))["u95"], rel=1e-3
    )
    assert {"taylor", "histogram", "importance", "correlations", "genes"} <= {
        path.stem for path in Path("run/figures").iterdir()
    }
    assert (
        "from the seed 0" in (page := Path("run/report.html").read_text("utf-8")) and "NumPy " + np.__version__ in page
    )
    again = shlex.split(command_for(RunFolder(Path("run")).read_record().config, 2))[1:]
    islands([*again, "--backend", "local", "--no-report", "--out", "again"])
    assert models_of("again") == models_of("run")
    if shutil.which("pdflatex"):
        inputs = "\n\n".join(rf"\input{{{path.as_posix()}}}" for path in Path("run/tables").glob("*.tex"))
        Path("paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{inputs}\end{{document}}")
        ended = subprocess.run(
            ["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, text=True, errors="replace"
        )
        assert ended.returncode == 0, ended.stdout[-1500:]
    kept = pd.read_csv(io.StringIO(islands("predict run data.csv --keep-columns").out))
    pd.testing.assert_frame_equal(kept[["a", "b", "dT (°C)", "y"]], pd.read_csv("data.csv"))
    np.testing.assert_allclose(kept.y_predicted, retyped(model, kept))


def test_constants_keep_their_signs_and_have_names_of_their_own(workplace, untracked):
    table = pd.read_csv("data.csv")
    table.assign(y=3 * table.a - 2 * table.b - 5 + table.y / 1000)[["a", "b", "y"]].to_csv("data.csv", index=False)
    islands(f"{FIT} --epochs 1 --out run")
    islands("choose run --name linear")
    constants = result_of("run")["models"][0]["fitted_constants"]
    assert (
        sorted(round(own["value"]) for own in constants) == [-5, -2, 3] and len({own["name"] for own in constants}) == 3
    )


def test_a_verdict_on_groups_names_the_worst_and_only_the_ranges_that_all_cover(workplace, untracked):
    rng, x = np.random.default_rng(0), np.append(np.linspace(1, 5, 60), np.linspace(3, 9, 60))
    y = x + np.repeat([0, 100], 60) + rng.normal(0, np.repeat([0.05, 2], 60))
    pd.DataFrame({"x": x, "site": np.repeat(["calm", "rough"], 60), "y": y}).to_csv("data.csv", index=False)
    shown = islands(f"{FIT} --group site --form a+b*x --test-size 0 --out run").out
    assert "The worst of the 2 groups is rough" in shown and "All groups cover x from 3 to 5." in shown


def test_several_targets_share_one_form(workplace, untracked):
    table = pd.read_csv(STUDY_DATA / "collector_day.csv")
    targets = [word for name in table.columns[1:] for word in ("--target", name)]
    shown = islands(
        [
            "fit",
            STUDY_DATA / "collector_day.csv",
            *targets,
            *"--shared-form --test-size 0 --epochs 2 --backend local --out run".split(),
        ]
    ).out
    models = result_of("run")["models"]
    assert len({model["shared_form"] for model in models}) == 1 and f"= {models[0]['shared_form']}" in shown
    assert (
        all(model["metrics"]["train"]["r2"] > 0.7 for model in models)
        and len({model["formula"] for model in models}) == 3
    )
    assert "The form that the targets share" in Path("run/report.html").read_text("utf-8")
    assert islands("export run --format latex").out.count(r"\begin{align*}") == 1


def test_help_begins_with_the_everyday_options_and_lists_the_functions_of_derive():
    text = islands("fit --help").out
    assert text.index("Everyday options:") < text.index("--target") < text.index("Testing:") < text.index("--sheet")
    assert all(
        name in islands("fit --derive help").out for name in ("exponential_mean", "zenith", "log10", "day_of_year")
    )
