"""A search as the header and the named arrays that a checkpoint holds. The names are part of the format."""

import dataclasses
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from islands.problem.noise_model import NoiseModel
from islands.regions.allocation import Harvest
from islands.regions.layout import Members
from islands.regions.messages import Ledger, RegionState
from islands.runs.stored_states import Arrays, arrays_of, state_from
from islands.search.state import Epoch, Search, Standing
from migration.migrant import Migrant
from operators.expressions.program import NODE, Array

Header = dict[str, Any]

_FRONTS = ("front", "pool", "former_front", "usual_forms")
_MIGRANT = np.dtype(
    [("bytes", "<i8"), ("size", "<i8"), ("error", "<f8"), ("cost", "<f8"), ("island", "<i8"), ("nats", "<f8")]
)


def _pack(name: str, groups: Iterable[Sequence[Migrant]], arrays: dict[str, Array]) -> list[int]:
    """Add the migrants to `arrays`, and return the size of each group."""
    groups = list(groups)
    migrants = list(itertools.chain(*groups))
    arrays[f"{name}/figures"] = np.array([(len(migrant.code), *migrant[1:]) for migrant in migrants], _MIGRANT)
    arrays[f"{name}/code"] = np.frombuffer(b"".join(migrant.code for migrant in migrants), np.uint8)
    return list(map(len, groups))


def _migrants(name: str, arrays: Arrays) -> list[Migrant]:
    figures, code = arrays[f"{name}/figures"], arrays[f"{name}/code"].tobytes()
    ends = np.cumsum(figures["bytes"]).tolist()
    return [Migrant(code[end - length : end], *rest) for end, (length, *rest) in zip(ends, figures.tolist())]


def _groups(name: str, arrays: Arrays, counts: Iterable[int]) -> list[Sequence[Migrant]]:
    rest = iter(_migrants(name, arrays) if (counts := list(counts)) else ())
    return [list(itertools.islice(rest, count)) for count in counts]


def genome_layout(search: Search) -> list[Any]:
    """The settings without which the saved genomes cannot be read."""
    settings = search.settings
    kinds = [[settings.kind_of(island), settings.is_restart_island(island)] for island in range(search.islands)]
    populations = [breeding.population for breeding in (settings.gep, settings.gp, settings.gmdh)]
    inputs, own = [len(task.features) for task in search.tasks], [each.definition for each in settings.own_primitives]
    return [kinds, populations, settings.gep.genes, settings.gep.head, inputs, *own]


def _store_regions(search: Search, number: int, arrays: dict[str, Array]) -> Header:
    """Routes and migrants in transit are listed for the whole problem, and so hold for any division into regions."""
    states = [search.states[number, region] for region in range(len(search.layout))]
    routes = [(*route, *counts) for state in states for route, counts in state.ledger.routes.items()]
    arrays["routes"], in_transit = np.array(routes, np.int64), {}
    for epoch in sorted({epoch for state in states for epoch in state.ledger.in_transit}):
        arrivals = {island: own for state in states for island, own in state.ledger.in_transit.get(epoch, {}).items()}
        in_transit[epoch] = _pack(f"arrivals/{epoch}", (arrivals.get(own, ()) for own in range(search.islands)), arrays)
    for region, (ledger, islands) in enumerate(states):
        _pack(f"region/{region}/front", [ledger.front], arrays)
        harvests = [(each.epoch, each.lowest_error, *each.yields) for each in ledger.harvests]
        arrays[f"region/{region}/harvests"] = np.array(harvests, float)
        for island, state in islands.items():
            arrays |= {
                f"island/{island}/{name}": values for name, values in (arrays_of(state) if state else {}).items()
            }
    return {"in_transit": in_transit}


def _store_archipelago(search: Search, number: int, arrays: dict[str, Array]) -> Header:
    """What the driver knows of one problem."""
    archive, validations = search.archives[number], search.validations[number]
    for name in _FRONTS:
        _pack(name, [getattr(archive, name)], arrays)
    for noise_model in search.noise_models[number]:
        if noise_model.weights is not None:
            arrays[f"weights/{noise_model.since}"] = noise_model.weights
    header = {
        "rows": archive.rows,
        "validations": dict(zip(validations, _pack("validations", validations.values(), arrays))),
        "guests": {epoch: _pack(f"guests/{epoch}", own, arrays) for epoch, own in search.guests[number].items()},
        "leaders": _pack("leaders", archive.leaders, arrays),
        "retired": _pack("retired", archive.retired, arrays),
        "conditions_since": archive.noise_since,
        "conditions": [noise_model._replace(weights=None)._asdict() for noise_model in search.noise_models[number]],
    }
    if standing := search.standings.get(number):
        header["standing"] = standing._asdict() | {"leader": standing.leader.tobytes().hex()}
    return header


def stored(search: Search) -> tuple[Header, dict[str, Array]]:
    """`search.states` must be those of its last epoch."""
    arrays = {
        f"history/{field.name}": np.array([getattr(line, field.name) for line in search.history])
        for field in dataclasses.fields(Epoch)
    }
    headers = []
    for number in range(len(search.problems)):
        own: dict[str, Array] = {}
        headers.append(_store_archipelago(search, number, own) | _store_regions(search, number, own))
        arrays |= {f"{number}/{name}": values for name, values in own.items()}
    layout = {"genomes": genome_layout(search), "validators": search.settings.validators}
    return {"epoch": search.epoch, **layout, "coordinators": headers}, arrays


def _ledger(name: str, members: Members, saved: Header, arrays: Arrays, arrivals: dict[int, Any]) -> Ledger:
    harvests = arrays[f"{name}/harvests"].tolist()
    return Ledger(
        rows=saved["rows"],
        noise_since=saved["conditions_since"],
        front=_migrants(f"{name}/front", arrays),
        harvests=[Harvest(int(epoch), error, yields) for epoch, error, *yields in harvests],
        in_transit={epoch: {island: own[island] for island in members.islands} for epoch, own in arrivals.items()},
        routes={
            (sender, receiver): tuple(counts)
            for sender, receiver, *counts in arrays["routes"].tolist()
            if receiver in members.islands
        },
    )


def _regions(search: Search, saved: Header, arrays: Arrays) -> list[RegionState]:
    arrivals = {int(epoch): _groups(f"arrivals/{epoch}", arrays, own) for epoch, own in saved["in_transit"].items()}
    by_island = defaultdict[int, dict[str, Array]](dict)
    for name, values in arrays.items():
        if match := re.fullmatch(r"island/(\d+)/(.+)", name, re.DOTALL):
            by_island[int(match[1])][match[2]] = values
    return [
        RegionState(
            _ledger(f"region/{region}", members, saved, arrays, arrivals),
            {island: state_from(by_island[island]) if island in by_island else None for island in members.everyone},
        )
        for region, members in enumerate(search.layout)
    ]


def _restore_archipelago(search: Search, number: int, saved: Header, arrays: Arrays) -> None:
    archive = search.archives[number]
    archive.rows, archive.noise_since = saved["rows"], saved["conditions_since"]
    for name in _FRONTS:
        setattr(archive, name, _migrants(name, arrays))
    archive.leaders, archive.retired = (_groups(name, arrays, saved[name]) for name in ("leaders", "retired"))
    fronts = _groups("validations", arrays, saved["validations"].values())
    search.validations[number] = dict(zip(map(int, saved["validations"]), fronts))
    search.guests[number] = {int(at): _groups(f"guests/{at}", arrays, own) for at, own in saved["guests"].items()}
    search.noise_models[number] = [
        NoiseModel(**each | {"weights": arrays.get(f"weights/{each['since']}")}) for each in saved["conditions"]
    ] or search.noise_models[number]
    if standing := saved.get("standing"):
        leader = np.frombuffer(bytes.fromhex(standing["leader"]), NODE)
        search.standings[number] = Standing(**standing | {"leader": leader})


def restore(search: Search, header: Header, arrays: Arrays) -> None:
    columns = (arrays[f"history/{field.name}"].tolist() for field in dataclasses.fields(Epoch))
    search.history = [Epoch(*line) for line in zip(*columns)]
    by_problem, states = defaultdict[str, dict[str, Array]](dict), dict[tuple[int, int], RegionState]()
    for name, values in arrays.items():
        problem, _, rest = name.partition("/")
        by_problem[problem][rest] = values
    for number, saved in enumerate(header["coordinators"]):
        _restore_archipelago(search, number, saved, own := by_problem[str(number)])
        states |= {(number, region): state for region, state in enumerate(_regions(search, saved, own))}
    search.states = states
