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

RELEASE = ROOT / "tests/fixtures/release-0.1.0"
INTERFACE = yaml.safe_load((RELEASE / "interface.yaml").read_text())
TABLE = pd.read_csv(STUDY_DATA / "etsc_train.csv")
X = TABLE.drop(columns="efficiency")


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in {prefix + key, *key_paths(item, f"{prefix}{key}.")}}
    return set()


def test_released_names_and_parameters_remain():
    assert set(INTERFACE["names"].split()) <= set(package.__all__)
    assert all(getattr(package, name) for name in package.__all__)
    for name, released in INTERFACE["parameters"].items():
        now = inspect.signature(operator.attrgetter(name)(package)).parameters
        added = [now[each] for each in now if each not in ("self", *released.split())]
        assert [each for each in now if each in released.split()] == released.split(), name
        assert all(each.default is not each.empty for each in added), name


@pytest.mark.parametrize("command", INTERFACE["commands"])
def test_released_flags_remain(command):
    flags = {flag for option in commands.commands[command].params for flag in option.opts + option.secondary_opts}
    assert set(INTERFACE["commands"][command].split()) <= flags


def test_released_keys_remain(workplace):
    islands(f"{FIT} --epochs 1 --out run")
    settings = yaml.safe_load((workplace / "run/config.json").read_text())["config"]
    assert set(INTERFACE["settings"].split()) <= key_paths(settings)
    assert set(INTERFACE["result"].split()) - {"migration"} <= key_paths(result_of("run"))
    logged = mlflow_run("run")[0].data
    for kind, keys in INTERFACE["mlflow"].items():
        assert set(keys.split()) <= getattr(logged, kind).keys()


@pytest.mark.parametrize("name", ["search", "form", "gmdh"])
@pytest.mark.skipif(pd.__version__ < "3", reason="they hold pandas 3's frames, which pandas 2 cannot open")
def test_a_released_pickle_opens_whole(name):
    model = pickle.loads((RELEASE / f"{name}.pickle").read_bytes())
    np.testing.assert_allclose(model.predict(X), pd.read_csv(RELEASE / "predictions.csv")[name], 1e-12)
    assert all(hasattr(model, attribute) for attribute in INTERFACE["attributes"].split())
    assert "dT" in str(model.sympy()) and "dT" in model.latex() and "IslandRegressor" in repr(model)
    assert pickle.loads(pickle.dumps(model)).formula_ == model.formula_
    assert clone(model).fit(X, TABLE.efficiency).score(X, TABLE.efficiency) > 0.8


def test_a_released_mlflow_model_predicts():
    import mlflow.pyfunc

    predicted = mlflow.pyfunc.load_model(str(RELEASE / "mlflow-model")).predict(X)["efficiency_predicted"]
    np.testing.assert_allclose(predicted, 0.2655 * X.dT**0.5 + 0.0404 * np.tanh(0.0039 * X.V * X.dT**2 - 5.19) - 0.1378)
