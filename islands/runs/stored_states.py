"""An island's state as the named arrays that a checkpoint holds. The names are part of the format."""

from collections.abc import Mapping

import numpy as np

from islands.engines.state import ADAPTED, IslandState, PopulationState, Programs, RestartState, UsualState
from islands.problem.noise_model import NoiseModel
from operators.expressions.program import NODE, Array

Arrays = Mapping[str, Array]

_OWN, _DONORS = "own_", "donors_"


def _of_programs(name: str, programs: Programs | None) -> Arrays:
    return {} if programs is None else {f"{name}_figures": programs.figures, f"{name}_nodes": programs.nodes}


def _programs(name: str, arrays: Arrays) -> Programs:
    return Programs(arrays[f"{name}_figures"], arrays[f"{name}_nodes"])


def _of_restart(restart: RestartState) -> Arrays:
    return {
        "expedition": np.array([restart.number, 0, restart.patience, restart.lowest_cost]),
        "expedition_conditions": np.array(restart.noise_since),
        "expedition_donor": restart.donor,
        **{f"{_DONORS}{place}": nodes for place, nodes in enumerate(restart.donors)},
        **_of_programs("expedition", restart.archive),
    }


def _restart(arrays: Arrays) -> RestartState:
    number, _, patience, lowest_cost = arrays["expedition"].tolist()
    return RestartState(
        number=int(number),
        patience=patience,
        lowest_cost=lowest_cost,
        noise_since=int(arrays["expedition_conditions"]),
        donor=arrays.get("expedition_donor", np.empty(0, NODE)),
        donors=[arrays[name] for name in sorted(arrays) if name.startswith(_DONORS)],
        archive=_programs("expedition", arrays) if "expedition_figures" in arrays else None,
    )


def arrays_of(state: IslandState) -> Arrays:
    arrays = {
        "random_state": np.array(state.random_state),
        "rows": np.array(state.rows),
        "conditions": np.array(state.noise_since),
        **_of_programs("archive", state.archive),
        **{f"{_OWN}{name}": values for name, values in state.own.items()},
    }
    if state.population:
        arrays.update(_of_programs("population", state.population.genomes))
        arrays.update({f"plan_{name}": value for name, value in state.population.plan.items()})
    if state.restart:
        arrays.update(_of_restart(state.restart))
    if state.usual:
        arrays.update(usual_forms=state.usual.forms, usual_weights=state.usual.weights)
    if state.reference is not None:
        arrays["reference"] = state.reference.view(np.uint8)
    if noise := state.noise_model:
        arrays["noise_weights"] = np.empty(0) if noise.weights is None else noise.weights
        arrays["correlation_time"] = np.array(noise.correlation_time)
    return arrays


def state_from(arrays: Arrays) -> IslandState:
    population = noise_model = None
    if "population_figures" in arrays:
        population = PopulationState(_programs("population", arrays), {key: arrays[f"plan_{key}"] for key in ADAPTED})
    if "noise_weights" in arrays:
        weights = arrays["noise_weights"]
        noise_model = NoiseModel(1, weights if len(weights) else None, float(arrays["correlation_time"]))
    return IslandState(
        random_state=int(arrays["random_state"]),
        rows=int(arrays["rows"]),
        noise_since=int(arrays["conditions"]),
        archive=_programs("archive", arrays),
        population=population,
        restart=_restart(arrays) if "expedition" in arrays else None,
        usual=UsualState(arrays["usual_forms"], arrays["usual_weights"]) if "usual_forms" in arrays else None,
        own={name.removeprefix(_OWN): values for name, values in arrays.items() if name.startswith(_OWN)},
        reference=arrays["reference"].view(NODE) if len(arrays.get("reference", ())) else None,
        noise_model=noise_model,
    )
