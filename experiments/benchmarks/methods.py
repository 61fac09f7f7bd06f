"""Islands and its peers behind one interface. Each is imported only when it is asked for."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import RidgeCV

from operators.expressions.program import Array

Fitted = tuple[Callable[[Array], Any], Callable[[], Any]]  # predict; give the formula in x0, x1..., or else its size


def islands(X: Array, y: Array, seconds: float, seed: int, kind: str, prefer: str) -> Fitted:
    from islands import IslandRegressor

    kinds = [kind] if kind else None
    model = IslandRegressor(max_time=seconds, random_state=seed, kinds=kinds, settings={"prefer": prefer}).fit(X, y)
    return model.predict, model.sympy


def operon(X: Array, y: Array, seconds: float, seed: int, exact: bool = False) -> Fitted:
    """NSGA-II with Levenberg-Marquardt steps. Its description length needs the noise, which a forest estimates."""
    from pyoperon.sklearn import SymbolicRegressor

    noise = 1e-4 * y.std()
    if not exact:
        forest = RandomForestRegressor(30, max_samples=min(len(y), 1000), random_state=seed).fit(X, y)
        noise = np.sqrt(np.mean((forest.predict(X) - y) ** 2))
    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,sin,cos,exp,log,sqrt,square,tanh,constant,variable",
        objectives=["r2", "length"],
        optimizer_iterations=3,
        population_size=500,
        epsilon=1e-12 if exact else 1e-5,
        generations=10**6,
        max_evaluations=10**12,
        max_time=int(seconds),
        uncertainty=[float(noise)],
        random_state=seed,
    ).fit(X, y)
    names = [f"x{column}" for column in range(X.shape[1])]
    return model.predict, lambda: sympy.sympify(model.get_model_string(model.model_, 9, names))


def gplearn(X: Array, y: Array, seconds: float, seed: int) -> Fitted:
    from gplearn.genetic import SymbolicRegressor

    functions = ("add", "sub", "mul", "div", "sqrt", "log", "sin", "cos")
    model = SymbolicRegressor(generations=0, warm_start=True, metric="mse", function_set=functions, random_state=seed)
    began = time.monotonic()
    while time.monotonic() - began < seconds:
        model.generations += 1
        model.fit(X, y)
    return model.predict, lambda: model._program.length_


def gmdh(X: Array, y: Array, seconds: float, seed: int) -> Fitted:
    import gmdh as package

    layered = X.shape[1] >= 3  # its multilayer method needs three inputs
    model = package.Mia() if layered else package.Combi()
    model.fit(np.ascontiguousarray(X), y, test_size=0.33, **{"k_best": min(8, X.shape[1])} if layered else {})
    return lambda rows: model.predict(np.ascontiguousarray(rows)), lambda: np.nan


def ridge(X: Array, y: Array, seconds: float, seed: int) -> Fitted:
    return RidgeCV(np.logspace(-3, 3, 13)).fit(X, y).predict, lambda: 2 + 3 * X.shape[1]


def boosting(X: Array, y: Array, seconds: float, seed: int) -> Fitted:
    return HistGradientBoostingRegressor(min_samples_leaf=5, random_state=seed).fit(X, y).predict, lambda: np.nan


PEERS: dict[str, Callable[..., Fitted]] = {peer.__name__: peer for peer in (operon, gplearn, gmdh, ridge, boosting)}


def fit(method: str, X: Array, y: Array, seed: int, suite: str) -> Fitted:
    """`method` is NAME[:KIND][@SECONDS]. Peers get tables standardised, which suits them; Islands never does."""
    method, _, budget = method.partition("@")
    (name, _, kind), seconds = method.partition(":"), float(budget or 10)
    if name in ("islands", "accurate"):
        return islands(X, y, seconds, seed, kind, "plain" if name == "islands" else name)
    if suite.endswith("laws"):
        return operon(X, y, seconds, seed, suite == "laws") if name == "operon" else PEERS[name](X, y, seconds, seed)
    centre, scale = X.mean(axis=0), np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    predict, formula = PEERS[name]((X - centre) / scale, (y - y.mean()) / y.std(), seconds, seed)
    return lambda rows: y.mean() + y.std() * np.asarray(predict((rows - centre) / scale), float), formula
