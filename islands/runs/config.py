"""The one validated config, and the one set of defaults, behind the command, YAML files and the estimator."""

import datetime
import functools
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

import yaml
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveInt,
    ValidationError,
    field_validator,
    model_validator,
)

from islands.data.decoding import decode, read_bytes
from islands.errors import IslandsError, suggestion
from migration.policies import EMIGRANT_POLICIES, REPLACEMENT_POLICIES
from migration.topologies import TOPOLOGIES
from operators.letters import read_chromosome
from operators.metrics import ERRORS, SCORES
from operators.primitives import OPCODES
from operators.program import MAX_NODES
from operators.rules import NESTABLE

KINDS = ("gp", "gep", "gmdh")
_MIX = ("gp", "gep", "gmdh", "gp", "gp", "gp")  # the order in which islands take the chosen kinds
DEFAULT_SECONDS = 60.0
LEAST_DEFAULT_ISLANDS = 6


def _one_of(what: str, known: Iterable[str], pluggable: bool = False) -> BeforeValidator:
    def check(name: Any) -> str:
        if pluggable and callable(name):
            name = f"{getattr(name, '__module__', '')}:{getattr(name, '__qualname__', '<unnamed>')}"
        if pluggable and ":" in str(name):
            if not re.fullmatch(r"[\w.]+:[\w.]+", name):
                raise ValueError(f"a {what} of your own is a module's function, named as module:function; not {name!r}")
        elif not isinstance(name, str) or name not in known:
            raise ValueError(f"there is no {what} {name!r}. {suggestion(str(name), known)}")
        return name

    return BeforeValidator(check)


def _split_commas(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _seasons(value: Any) -> Any:
    """A name, or the first days of the seasons."""
    if value in (None, "monthly", "two-monthly", "quarterly", "auto"):
        return value
    try:
        days = {datetime.date.fromisoformat(f"2001-{start}") for start in _split_commas(value)}
    except (TypeError, ValueError):
        raise ValueError(
            f"give monthly, two-monthly, quarterly, auto, or first days such as 03-21,09-23; not {value!r}"
        ) from None
    return sorted(f"{day:%m-%d}" for day in days)


def _delimiter(value: Any) -> Any:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(value, value) if isinstance(value, str) else value


def _folds(value: Any) -> Any:
    if value not in (None, "loo") and not (str(value).isdecimal() and int(value) >= 2):
        raise ValueError(f"give a number from 2 up, or loo to leave one row out at a time; not {value!r}")
    return value if value in (None, "loo") else int(value)


def nestings(text: str) -> list[tuple[int, int]]:
    """The pairs of inner and outer opcodes in "sin,cos in exp"."""
    sides = [_split_commas(side) for side in re.split(r"\s+(?:in|inside)\s+", text.replace("ln", "log"))]
    if len(sides) != 2 or not {*sides[0], *sides[1]} <= set(NESTABLE):
        raise ValueError(f"give INNER in OUTER, as in 'exp in exp', from: {', '.join(NESTABLE)}; not {text!r}")
    return [(OPCODES[inner], OPCODES[outer]) for inner in sides[0] for outer in sides[1]]


def _bounds(value: Any) -> Any:
    ends = [end.strip() or None for end in value.split(":")] if isinstance(value, str) else value
    if ends is not None and (not isinstance(ends, list | tuple) or len(ends) != 2):
        raise ValueError(f"give LOW:HIGH, or in YAML [LOW, HIGH], with either left out if it is open; not {value!r}")
    return ends


Texts = Annotated[list[str], BeforeValidator(_listed)]
Share = Annotated[float, Field(ge=0, le=1)]
Item = TypeVar("Item")
CommaList = Annotated[list[Item], BeforeValidator(_split_commas), Field(min_length=1)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _know_every_key(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        given = {str(key).replace("-", "_"): value for key, value in given.items()}
        for key in given.keys() - cls.model_fields.keys():
            raise ValueError(f"there is no setting {key!r}. {suggestion(key, cls.model_fields)}")
        return given


class Breeding(Section):
    population: Annotated[int, Field(ge=4, le=20_000)] = 64
    selection: Literal["tournament", "roulette"] = "tournament"
    tournament_size: PositiveInt = 5
    survival: Literal["pareto", "generational"] = "pareto"
    elites: NonNegativeInt = 1

    @model_validator(mode="after")
    def _leave_room_for_children(self) -> Self:
        if self.elites >= self.population:
            raise ValueError("elites must be fewer than the population")
        return self


class Shares(Section):
    """Each child comes from one operator, drawn in these proportions."""

    @model_validator(mode="after")
    def _have_an_operator(self) -> Self:
        if not any(self.model_dump().values()):
            raise ValueError("at least one rate must be above 0")
        return self


class GpRates(Shares):
    crossover: Share = 0.08
    subtree_mutation: Share = 0.06
    point_mutation: Share = 0.1
    hoist_mutation: Share = 0.12
    constant_mutation: Share = 0.03
    reproduction: Share = 0.01
    insertion: Share = 0.3
    term_addition: Share = 0.25
    term_crossover: Share = 0.05


class Gp(Breeding):
    min_depth: Annotated[int, Field(ge=1, le=9)] = 2
    start_depth: Annotated[int, Field(ge=1, le=9)] = 4
    max_depth: Annotated[int, Field(ge=1, le=60)] = 40
    rising_depth: bool = False
    adaptive_rates: bool = False
    resizing: bool = False
    rates: GpRates = GpRates()

    @model_validator(mode="after")
    def _order_depths(self) -> Self:
        if not self.min_depth <= self.start_depth <= self.max_depth:
            raise ValueError("the depths must keep min_depth <= start_depth <= max_depth")
        return self


class GepRates(Section):
    mutation: Share = 0.02
    dc_mutation: Share = 0.005
    constant_mutation: Share = 0.005
    inversion: Share = 0.1
    is_transposition: Share = 0.1
    ris_transposition: Share = 0.1
    gene_transposition: Share = 0.1
    one_point_recombination: Share = 0.1
    two_point_recombination: Share = 0.1
    gene_recombination: Share = 0.2
    dc_inversion: Share = 0.02
    dc_transposition: Share = 0.02
    permutation: Share = 0.0
    function_insertion: Share = 0.0
    random_chromosome: Share = 0.0


class Gep(Breeding):
    genes: PositiveInt = 8
    head: PositiveInt = 8
    linking: Literal["add", "mul"] = "add"
    rates: GepRates = GepRates()

    @model_validator(mode="after")
    def _fit_a_chromosome(self) -> Self:
        if self.genes * (3 * self.head + 2) >= MAX_NODES:
            raise ValueError(f"genes * (3 * head + 2) must stay under {MAX_NODES}")
        return self


class GmdhRates(Shares):
    crossover: Share = 0.2
    input_mutation: Share = 0.2
    term_mutation: Share = 0.2
    growth: Share = 0.3
    pruning: Share = 0.1
    reproduction: Share = 0.0


class Gmdh(Breeding):
    population: Annotated[int, Field(ge=4, le=20_000)] = 32
    max_layers: Annotated[int, Field(ge=1, le=30)] = 16
    rates: GmdhRates = GmdhRates()
    method: Literal["genetic", "multilayer", "combi"] = "genetic"
    combi_degree: Literal[1, 2] = 2
    chromosome: str | None = None

    @field_validator("chromosome")
    @classmethod
    def _read_letters(cls, letters: str | None) -> str | None:
        if letters is not None:
            read_chromosome(letters)
        return letters

    @property
    def evolves(self) -> bool:
        return self.method == "genetic" and self.chromosome is None


class Constants(Section):
    low: float = -3.0
    high: float = 3.0
    pool: Annotated[int, Field(ge=0, le=64)] = 0


class Knowledge(Section):
    """What the user knows beforehand."""

    guess: Texts = []
    form: str | None = None
    loss: Literal["squared", "absolute", "huber", "relative"] = "squared"
    huber_delta: Annotated[float, Field(gt=0)] | None = None
    require: Texts = []
    forbid: Texts = []
    rising: Texts = []
    falling: Texts = []
    bounds: Annotated[tuple[float | None, float | None] | None, BeforeValidator(_bounds)] = None
    units: dict[str, str] = {}
    dimensional_constants: bool = True

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for text in self.forbid:
            nestings(text)
        low, high = self.bounds or (None, None)
        for is_wrong, problem in (
            (self.guess and self.form is not None, "give guesses or a form, not both"),
            (self.huber_delta and self.loss != "huber", "huber_delta goes with the huber loss"),
            (low is not None and high is not None and low >= high, "bounds: the lower must be below the upper"),
            (not (self.units or self.dimensional_constants), "dimensionless constants need the columns' units"),
        ):
            if is_wrong:
                raise ValueError(problem)
        return self


class Settings(Knowledge):
    """What decides a search."""

    kinds: CommaList[Annotated[str, _one_of("kind of island", KINDS, True)]] = list(KINDS)
    islands: Annotated[int, Field(ge=1, le=10_000)] | None = None
    max_size: Annotated[int, Field(ge=3, le=10_000)] = 100
    primitives: CommaList[Annotated[str, _one_of("primitive", OPCODES)]] = (
        "add sub mul div square sqrt pow exp log sin cos tanh".split()
    )
    epochs: PositiveInt | None = None
    time: Annotated[float, Field(gt=0)] | None = None
    generations: PositiveInt | None = None
    stop_at: dict[Annotated[str, _one_of("metric", ERRORS + SCORES)], float] = {}
    choice: Literal["balanced", "best"] = "balanced"
    seed: NonNegativeInt = 0
    topology: Annotated[str, _one_of("topology", TOPOLOGIES, True)] = "full"
    migration_interval: PositiveInt = 2
    migrants: Annotated[int, Field(ge=1, le=100)] = 6
    emigrant_policy: Annotated[str, _one_of("emigrant policy", EMIGRANT_POLICIES, True)] = "spread"
    replacement_policy: Annotated[str, _one_of("replacement policy", REPLACEMENT_POLICIES, True)] = "worst"
    scouts: bool = True
    weighting: bool = True
    fit_constants: bool = True
    constants: Constants = Constants()
    gep: Gep = Gep()
    gp: Gp = Gp()
    gmdh: Gmdh = Gmdh()

    @field_validator("primitives", mode="before")
    @classmethod
    def _accept_symbols(cls, names: Any) -> Any:
        aliases = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow", "ln": "log", "1/x": "inv"}
        aliases |= {"1-x": "one_minus"}
        names = _split_commas(names)
        return [aliases.get(str(name), name) for name in names] if isinstance(names, list | tuple) else names

    @property
    def _mix(self) -> list[str]:
        own = list(dict.fromkeys(kind for kind in self.kinds if kind not in KINDS))
        return [kind for kind in (*_MIX[: len(KINDS)], *own, *_MIX[len(KINDS) :]) if kind in self.kinds]

    def kind_of(self, island: int) -> str:
        return self._mix[island % len(self._mix)]

    def label_of(self, island: int) -> str:
        """The kind's name in results. A plug-in's is dotted, which suits MLflow's keys."""
        return self.kind_of(island).replace(":", ".")

    def is_scout(self, island: int) -> bool:
        """Every second island of a kind, GP or GEP, explores in short, independent searches."""
        kind, (rounds, place) = self.kind_of(island), divmod(island, len(self._mix))
        number = rounds * self._mix.count(kind) + self._mix[:place].count(kind)
        return self.scouts and self.weighting and kind in ("gp", "gep") and number % 2 == 1

    def with_islands_for(self, workers: int) -> Self:
        return self.model_copy(update={"islands": self.islands or max(LEAST_DEFAULT_ISLANDS, workers)})


class Reading(Section):
    """How to read a file, where the file itself does not say."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: Annotated[str, BeforeValidator(_delimiter), Field(pattern=r'^[^"\r\n]$')] | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    header_row: NonNegativeInt | None = None
    missing: Texts = []


class RunConfig(Settings, Reading):
    """A search, with the data it runs on and the places it runs in and writes to."""

    data: str
    target: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]
    features: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)] | None = None
    weights: str | None = None
    uncertainty: str | None = None
    where: str | None = None
    group: str | None = None
    date: str | None = None
    seasons: Annotated[Any, AfterValidator(_seasons)] = None
    split: Literal["random", "chronological"] = "random"
    test_from: datetime.datetime | None = None
    folds: Annotated[Any, AfterValidator(_folds)] = None
    boosting: bool = False
    test: str | None = None
    test_size: Annotated[float, Field(ge=0, lt=1)] = 0.25
    backend: Literal["ray", "local"] = "ray"
    workers: PositiveInt | None = None
    address: str | None = None
    tracking_uri: str | None = None
    experiment: Annotated[str, Field(min_length=1, max_length=500)] = "islands"
    out: str | None = None
    checkpoint_every: PositiveInt | None = None
    report: bool = True

    @model_validator(mode="before")
    @classmethod
    def _let_folds_use_every_row(cls, given: Any) -> Any:
        return {"test_size": 0, **given} if isinstance(given, Mapping) and given.get("folds") else given

    @model_validator(mode="after")
    def _split_one_way(self) -> Self:
        if self.date is None and (self.seasons or self.test_from):
            raise ValueError("seasons and a cut-off need the column of dates: give --date COL")
        if self.test and (self.test_from or self.split != "random"):
            raise ValueError("the test rows come from a file or from a split by time, not from both")
        return self


PLACEMENT = ("backend", "workers", "address", "checkpoint_every", "tracking_uri")  # these never change a result


Config = TypeVar("Config", bound=Section)


def validated(kind: type[Config], values: Mapping[str, Any]) -> Config:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(part for part in first["loc"] if isinstance(part, str))
        message = first["msg"].removeprefix("Value error, ")
        if first["type"] == "missing":
            message = "this setting is required"
        elif first["type"] != "value_error":
            message = f"{message[0].lower()}{message[1:]}, not {first['input']!r}"
        raise IslandsError(f"{place}: {message}" if place else message) from None


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it. A key such as `gp.rates.crossover` reaches into sections."""
    result = dict(base)
    for path, value in changes.items():
        key, *inner = str(path).replace("-", "_").split(".")
        if key == "units" and (inner or isinstance(value, Mapping)):  # its keys are column names, dots and all
            earlier = result[key] if isinstance(result.get(key), Mapping) else {}
            result[key] = {**earlier, **({path.partition(".")[2]: value} if inner else value)}
            continue
        value = functools.reduce(lambda nested, name: {name: nested}, reversed(inner), value)
        if isinstance(value, Mapping):
            value = merged(result[key] if isinstance(result.get(key), Mapping) else {}, value)
        result[key] = value
    return result


def read_yaml(path: Path) -> dict[str, Any]:
    """An experiment's settings, with its data files found from where the YAML file is."""
    try:
        values = yaml.safe_load(decode(path, read_bytes(path), None, []))
    except (yaml.YAMLError, RecursionError) as error:
        raise IslandsError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(values, dict):
        raise IslandsError(f"{path} must hold settings, one `name: value` to a line")
    values = merged({}, {key: value for key, value in values.items() if key != "sweep"}) | {
        "sweep": values.get("sweep")
    }
    for key in ("data", "test"):
        if isinstance(values.get(key), str):
            values[key] = str(path.parent / Path(values[key]).expanduser())
    return values
