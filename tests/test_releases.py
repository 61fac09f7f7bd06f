"""What a release offered and stored keeps working. The fixtures were made by that release, and are never remade."""

import inspect
import operator
import pickle

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.base import clone

import islands as package
from islands.cli.main import commands
from tests.support import FIT, ROOT, STUDY_DATA, islands, mlflow_run, result_of

RELEASES = sorted((ROOT / "tests/fixtures").glob("release-*"))
INTERFACES = {release: yaml.safe_load((release / "interface.yaml").read_text()) for release in RELEASES}
TABLE = pd.read_csv(STUDY_DATA / "etsc_train.csv")
X = TABLE.drop(columns="efficiency")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in {prefix + key, *key_paths(item, f"{prefix}{key}.")}}
    return set()


@each_release
def test_released_names_and_parameters_remain(release):
    assert set(INTERFACES[release]["names"].split()) <= set(package.__all__)
    assert all(getattr(package, name) for name in package.__all__)
    for name, released in INTERFACES[release]["parameters"].items():
        now = inspect.signature(operator.attrgetter(name)(package)).parameters
        added = [now[each] for each in now if each not in ("self", *released.split())]
        assert [each for each in now if each in released.split()] == released.split(), name
        assert all(each.default is not each.empty for each in added), name


@each_release
def test_released_flags_remain(release):
    for command, released in INTERFACES[release]["commands"].items():
        options = commands.commands[command].params
        assert set(released.split()) <= {flag for option in options for flag in option.opts + option.secondary_opts}


def test_released_keys_remain(workplace):
    islands(f"{FIT} --epochs 1 --out run")
    settings = yaml.safe_load((workplace / "run/config.json").read_text())["config"]
    logged = mlflow_run("run")[0].data
    for interface in INTERFACES.values():
        assert set(interface["settings"].split()) <= key_paths(settings)
        assert set(interface["result"].split()) - {"migration"} <= key_paths(result_of("run"))
        for kind, keys in interface["mlflow"].items():
            assert set(keys.split()) <= getattr(logged, kind).keys()


@each_release
@pytest.mark.parametrize("name", ["search", "form", "gmdh"])
@pytest.mark.skipif(pd.__version__ < "3", reason="they hold pandas 3's frames, which pandas 2 cannot open")
def test_a_released_pickle_opens_whole(release, name):
    model, stored = pickle.loads((release / f"{name}.pickle").read_bytes()), pd.read_csv(release / "predictions.csv")
    np.testing.assert_allclose(model.predict(X), stored[name], 1e-12)
    if f"{name}_high" in stored:
        np.testing.assert_allclose(model.predict_interval(X)[1], stored[f"{name}_high"], 1e-12)
    assert all(hasattr(model, attribute) for attribute in INTERFACES[release]["attributes"].split())
    assert "dT" in str(model.sympy()) and "dT" in model.latex() and "IslandRegressor" in repr(model)
    assert pickle.loads(pickle.dumps(model)).formula_ == model.formula_
    assert clone(model).fit(X, TABLE.efficiency).score(X, TABLE.efficiency) > 0.8


@pytest.mark.parametrize(
    ("version", "expected"),
    [
        ("0.1.0", 0.2655 * X.dT**0.5 + 0.0404 * np.tanh(0.0039 * X.V * X.dT**2 - 5.19) - 0.1378),
        ("0.2.0", 0.36888 * X.dT**0.5 - 0.410745),  # by a derived column
        ("0.3.0", 0.029428 + 0.0740485 * X.dT),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_released_mlflow_model_predicts(version, expected):
    import mlflow.pyfunc

    model = mlflow.pyfunc.load_model(str(ROOT / f"tests/fixtures/release-{version}/mlflow-model"))
    np.testing.assert_allclose(model.predict(X)["efficiency_predicted"], expected)


@pytest.mark.skipif(pd.__version__ < "3", reason="they hold pandas 3's frames, which pandas 2 cannot open")
def test_a_released_classifier_and_simulator_open():
    release = ROOT / "tests/fixtures/release-0.3.0"
    classifier, simulator = (
        pickle.loads((release / f"{name}.pickle").read_bytes()) for name in ("classifier", "simulator")
    )
    stored = pd.read_csv(release / "predictions.csv")
    np.testing.assert_allclose(classifier.predict_proba(X)[:, 1], stored.classifier, 1e-9, 1e-12)
    np.testing.assert_allclose(simulator.simulate(X, start=TABLE.efficiency[0]), stored.simulator, 1e-6)
