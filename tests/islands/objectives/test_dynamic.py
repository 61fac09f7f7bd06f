import ctypes
import io
import pickle
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from experiments.benchmarks.systems import SYSTEMS, log_of
from islands import IslandsError, IslandSimulator, load_model
from islands.catalogue.entries import catalogue
from islands.data.routing import Routing
from islands.exports.code import Export
from islands.exports.stepping import stepping_code
from operators.simulation.series import Series
from tests.support import artifacts_of, islands, mlflow_run, models_of, result_of, spawn

FIT = "fit log.csv --target T --dynamic --backend local"
ROOM = "(Ta-T)/tau+a*P"


def room(rows=400, seed=0, noise=0.03):
    """Its time constant is 30 minutes."""
    X, y = log_of(SYSTEMS["room"], rows, seed)
    times = pd.date_range("2024-01-01", periods=rows, freq="min")
    return X.assign(T=y + np.random.default_rng(seed).normal(0, noise, rows), time=times)


def predicted(command):
    return pd.read_csv(io.StringIO(islands(command).out))


def constants_of(run):
    return {own["name"]: own for own in result_of(run)["models"][0]["constants"]}


@pytest.mark.parametrize("name", ["collector", "dead time", "spring", "battery"])
def test_products_delays_second_states_and_direct_terms_are_found(name):
    known = SYSTEMS[name]
    (X, y), (new_X, new_y) = (log_of(known, 600, seed) for seed in (0, 1))
    noisy = y + np.random.default_rng(0).normal(0, 0.01 * y.std(), len(y))
    model = pickle.loads(pickle.dumps(IslandSimulator(max_epochs=14).fit(X, noisy, step=known.step)))
    assert np.std(model.simulate(new_X, start=new_y[:10]) - new_y) < 0.05 * new_y.std()
    assert model.formula_.startswith("d") and model.simulate(new_X, start=new_y[0])[0] == pytest.approx(
        new_y[0], abs=1e-3
    )


def test_a_log_is_fitted_reported_predicted_and_tracked(copied_here):
    import mlflow.pyfunc

    (table := room()).to_csv("log.csv", index=False)
    shown = islands(f"{FIT} --epochs 6 --out run").out
    assert all(words in shown for words in ("dT/dt = ", "t is in min", "steady state", "persistence", "a linear model"))
    (model,) = result_of("run")["models"]
    assert model["metrics"]["test"]["rmse"] < 0.2 * min(
        model["baselines"][name]["test"]["rmse"] for name in ("static", "persistence")
    )
    assert model["dynamics"]["modes"][0]["time_constant"] == pytest.approx(30, rel=0.1)
    assert {"free-run.svg", "error-by-horizon.svg", "step-response.svg"} <= {
        path.name for path in Path("run/figures").iterdir()
    }
    table[300:].to_csv("end.csv", index=False)
    misses = (predicted("predict run end.csv").T_predicted - table["T"][300:].to_numpy())[10:]
    assert np.sqrt(np.mean(misses**2)) == pytest.approx(model["metrics"]["test"]["rmse"])
    assert mlflow_run("run")[0].data.metrics["test_rmse"] == pytest.approx(model["metrics"]["test"]["rmse"])
    served = mlflow.pyfunc.load_model(str(artifacts_of("run") / "model")).predict(pd.read_csv("end.csv"))
    np.testing.assert_allclose(served.T_predicted, predicted("predict run end.csv").T_predicted)


def test_predict_uses_only_the_first_measurements_and_bridges_small_gaps(workplace, untracked):
    room().to_csv("log.csv", index=False)
    islands(f"{FIT} --form {ROOM} --epochs 2 --no-report --out run")
    tau = constants_of("run")["tau"]
    assert abs(tau["value"] - 30) < max(5 * tau["standard_error"], 0.1) < 1
    model, table = load_model("run"), room(seed=1)
    whole = model.predict(table, interval=0.9)
    assert 0.7 < table["T"].between(whole.T_low, whole.T_high).mean() < 0.995
    pd.testing.assert_series_equal(model.predict(table.assign(T=table["T"][:10])).T_predicted, whole.T_predicted)
    pd.testing.assert_series_equal(model.predict(table[::-1]).T_predicted[::-1], whole.T_predicted)
    steady = model.predict(table.drop(columns="T")).T_predicted
    assert steady[0] == pytest.approx(table.Ta[0] + 1800 * 4e-6 * table.P[0], rel=0.01)
    table.loc[50:51, "P"] = np.nan
    parted = model.predict(table.drop(index=range(200, 260)))
    assert (parted.T_predicted - table["T"]).dropna().abs().describe()[["count", "max"]].tolist() < [341, 0.5]
    assert parted.T_predicted.notna().all() and abs(parted.T_predicted[260] - table["T"][260]) < 0.1


def test_files_are_runs_of_their_own_and_a_column_may_hold_the_time(workplace, untracked):
    for name, seed in (("log", 0), ("other", 1)):
        room(200, seed).drop(columns="time").assign(**{"t (s)": 60 * np.arange(200)}).to_csv(f"{name}.csv", index=False)
    islands(f"{FIT} other.csv --model one-node-rc --epochs 2 --no-report --out run")
    assert constants_of("run")["tau"]["value"] == pytest.approx(1800, rel=0.02)
    assert result_of("run")["models"][0]["dynamics"]["unit"] == "s"


@pytest.mark.servers
def test_a_resumed_run_and_one_on_ray_give_the_same_model(workplace, untracked):
    room(200).to_csv("log.csv", index=False)
    on_ray = spawn(f"{FIT} --backend ray --workers 2 --islands 6 --epochs 4 --no-report --out ray", tracked=False)
    islands(f"{FIT} --epochs 2 --no-report --out run")
    islands("resume run --epochs 4")
    assert on_ray.wait() == 0, on_ray.stderr.read()
    assert models_of("run") == models_of("ray")


def test_an_integrator_says_so_and_a_body_may_cool_without_inputs(workplace, untracked):
    table = room(200)
    table.assign(T=np.cumsum(table.P.shift(fill_value=0)) / 1e4)[["time", "P", "T"]].to_csv("log.csv", index=False)
    assert "It is an integrator" in islands(f"{FIT} --form a*P --epochs 1 --no-report --out run").out
    table.drop(columns="T").to_csv("inputs.csv", index=False)
    assert "no steady state" in islands("predict run inputs.csv", 2).err
    table.assign(T=20 + 60 * np.exp(-np.arange(200) / 45))[["time", "T"]].to_csv("log.csv", index=False)
    islands(f"{FIT} --epochs 3 --out cooling")
    assert result_of("cooling")["models"][0]["metrics"]["test"]["rmse"] < 0.01


@pytest.mark.parametrize(
    "options, message",
    [
        ("--features Ta,P", "needs each row's time"),
        ("--step 0", "must be above 0"),
        ("--step P", "does not rise"),
        ("--step 60 --split random", "unbroken rows"),
        ("--step 60 --derive before=lag(T) --features before", "made from the target"),
        ("--step 60 --derive twice=2*T --features twice", "made from the target"),
        ("--step 60 --form dx/dt=P-x", "give dT/dt"),
        ("--step 60 --form f(P)-T", "no hole"),
        ("--step 60 --model faiman", "is static"),
    ],
)
def test_what_cannot_be_simulated_is_refused(workplace, untracked, options, message):
    room().drop(columns="time").to_csv("log.csv", index=False)
    assert message in islands(f"{FIT} {options}", 2).err


def test_the_simulator_needs_a_time():
    with pytest.raises(IslandsError, match="give step"):
        IslandSimulator().fit(*log_of(SYSTEMS["room"], 50, 0))


def test_static_fits_say_when_they_are_one_step_ahead_and_when_the_past_matters(workplace, untracked):
    table, fit = room(), "fit log.csv --target T --backend local --epochs 3 --no-report"
    table.to_csv("log.csv", index=False)
    assert "try --dynamic" in islands(fit).out
    table.assign(earlier=table["T"].shift(2)).to_csv("log.csv", index=False)
    assert "one step ahead: the input earlier" in islands(f"{fit} --out run").out
    test = pd.read_parquet("run/data/test.parquet")
    persistence = result_of("run")["models"][0]["baselines"]["persistence"]["test"]["rmse"]
    assert persistence == pytest.approx(np.sqrt(np.mean((test["T"] - test.earlier) ** 2)))
    table.assign(
        T=table.Ta + table.P / 100 + table["T"].diff().fillna(0).sample(frac=1, random_state=0).to_numpy()
    ).to_csv("log.csv", index=False)
    assert "--dynamic" not in islands(fit).out


@pytest.mark.parametrize(
    "published", [own for own in catalogue(with_dynamic=True) if own.is_dynamic], ids=lambda own: own.name
)
def test_each_dynamic_model_of_the_catalogue_fits_its_own_run(published):
    entry, rng = published.entry, np.random.default_rng(0)
    X = pd.DataFrame({role: np.repeat(rng.uniform(0.5, 2, 20), 15) for role in entry.roles})
    name = next(name for name in ("T", "V", "h") if f"{name} =" in entry.formula.replace("/dt", ""))
    pinned = {f"limit.{own}": [value, value] for own, value in zip(entry.constants, rng.uniform(0.6, 1.5, 9))}
    truth = IslandSimulator(form=entry.formula, max_epochs=1, n_islands=1, settings=pinned)
    y = pd.Series(truth.fit(X, pd.Series(rng.uniform(1, 2, 300), name=name), step=0.3).simulate(X), name="y")
    roles = ", ".join(f"{role}={role}" for role in entry.roles)
    model = IslandSimulator(max_epochs=5, settings={"model": f"{entry.name}({roles})"}).fit(X, y, step=0.3)
    assert model.score(X, y) > 0.9999


@pytest.fixture(scope="module")
def stepped():
    """A model with a hidden state, a root, a delay and a direct term, on uneven steps; and what it should give."""
    rng, form = np.random.default_rng(0), "y = z + 0.3*state; dz/dt = (x - z)/1.5; dx/dt = u - 0.7*sqrt(Max(x, 0))"
    X, times = pd.DataFrame(rng.uniform(0.3, 2, (60, 2)), columns=["u", "state"]), np.cumsum(rng.uniform(0.4, 0.6, 60))
    model = IslandSimulator(form=form, max_epochs=1, n_islands=1).fit(X, rng.uniform(1, 3, 60), times=times)._model
    dynamics = model.chosen.dynamics
    dynamics.delays, dynamics.hold = {"u": 1.2}, 0.5
    series = Series.of(X.to_numpy().T, np.full(60, np.nan), np.zeros(60), times, 9.0)
    return model, times, dynamics.system(model.chosen.variables, list(X)).run(series)


def in_python(code, times, run):
    exec(code, space := {})
    return space["simulate"](run.states[:, 0], run.series.inputs, times)


def in_c(code, times, run):
    Path("model.c").write_text(code)
    subprocess.run(
        "gcc -std=c99 -pedantic -Wall -Wextra -Werror -shared -fPIC model.c -o model.so -lm".split(), check=True
    )
    library, pair, outputs = ctypes.CDLL(str(Path("model.so").absolute())), ctypes.c_double * 2, []
    library.output_y.restype, state = ctypes.c_double, pair(*run.states[:, 0])
    for inputs, held, step in zip(run.series.inputs.T, run.held.T, run.series.steps):
        outputs.append(library.output_y(state, pair(*inputs)))
        library.step_y(state, pair(*held), ctypes.c_double(step))
    return outputs


def in_octave(code, times, run):
    Path("step_y.m").write_text(code)
    lines = [f"x = {run.states[:, 0].tolist()};"]
    for inputs, held, step in zip(run.series.inputs.T[1:], run.held.T, run.series.steps):
        lines.append(f"[x, y] = step_y(x, {held.tolist()}, {step}, {inputs.tolist()}); printf('%.17g ', y);")
    Path("check.m").write_text("\n".join(lines))
    printed = subprocess.run(["octave", "--no-gui", "--norc", "check.m"], capture_output=True, text=True, check=True)
    return [run.output[0], *map(float, printed.stdout.split())]


def in_libreoffice(code, times, run):
    from openpyxl.formula.translate import Translator

    (headings, first, step), book = (line.split("\t") for line in code.splitlines()), openpyxl.Workbook()
    book.active.append(headings)
    book.active.append([times[0], *run.series.inputs[:, 0], *run.states[:, 0], first[5]])
    for row in range(1, len(times)):
        formulas = (Translator(formula, "A3").translate_formula(f"A{row + 2}") for formula in step[3:])
        book.active.append([times[row], *run.series.inputs[:, row], *formulas])
    book.save("model.xlsx")
    convert = [
        "soffice",
        f"-env:UserInstallation={Path('profile').absolute().as_uri()}",
        "--headless",
        "--convert-to",
        "xlsx",
    ]
    subprocess.run([*convert, "--outdir", "calculated", "model.xlsx"], check=True, capture_output=True)
    return pd.read_excel("calculated/model.xlsx", engine="openpyxl").y_predicted


@pytest.mark.parametrize(
    "language, program, outputs_of",
    [
        ("python", "sh", in_python),
        ("c", "gcc", in_c),
        ("matlab", "octave", in_octave),
        ("excel", "soffice", in_libreoffice),
    ],
)
def test_exports_step_as_the_model_does(stepped, language, program, outputs_of, tmp_path, monkeypatch):
    if language != "python" and not shutil.which(program):
        pytest.skip(f"needs {program}")
    monkeypatch.chdir(tmp_path)
    model, times, run = stepped
    code = "\n".join(stepping_code(Export([model], Routing()), language))
    np.testing.assert_allclose(outputs_of(code, times, run), run.output, atol=2e-4)
