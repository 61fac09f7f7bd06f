"""The one validated config, and the one set of defaults, behind the command, YAML files and the estimator."""

import datetime
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveInt,
    field_validator,
    model_validator,
)

from islands.config.breeding import Gep, Gmdh, Gp
from islands.config.fields import Ends, Number, as_text, named, nestings, one_of, read_bounds, read_folds, read_seasons
from islands.config.tables import Derivation, Reading
from islands.config.validation import CommaList, Section, Texts, listed, split_commas, split_outside_brackets
from islands.errors import suggestion
from migration.policies import EMIGRANT_POLICIES, REPLACEMENT_POLICIES
from migration.regions import MOST_ISLANDS
from migration.topologies import TOPOLOGIES
from operators.expressions.primitives import OPCODES
from operators.expressions.typed.calls import OwnPrimitive
from operators.expressions.typed.definitions import is_definition, read_definitions
from operators.fitness.metrics import ERRORS, SCORES
from operators.fitting.losses import LOSSES, Loss, Squared

KINDS = ("gp", "gep", "gmdh")
_MIX = ("gp", "gep", "gmdh", "gp", "gp", "gp")  # the order in which islands take the chosen kinds
_DRAWN = "add sub mul div square sqrt pow exp log sin cos tanh".split()
_RESERVED = ["min", "max", "asin", "acos"]
LEARNERS = ("boosting", "network", "svr")  # the optional baselines
AUTOMATIC = "auto"
ADAPTIVE = "adaptive"  # the loss that follows the noise, even for a form
DEFAULT_SECONDS = 60.0
LEAST_DEFAULT_ISLANDS = 6
MOST_VALIDATIONS = 42  # independent searches that the choice consults
ACCURATE_DEFAULTS = {"max_size": 500, "migration_interval": 100}  # stacking gains from islands that differ
_MOST_ISLAND_SIZE = 200  # under `prefer: accurate`, which leaves longer formulas to stacking
_LIFE_EPOCHS = 42
MANY_WORKERS = 16
SHOWN_STANDINGS = 8  # the models whose progress is shown


def default_islands(workers: int, models: int = 1) -> int:
    """For each model. Many workers get three each, in whole regions: with fewer, they cannot be kept evenly busy."""
    islands = workers // models if workers <= MANY_WORKERS else 3 * workers // models
    return max(LEAST_DEFAULT_ISLANDS, islands if islands < MOST_ISLANDS else islands - islands % MOST_ISLANDS)


class Constants(Section):
    low: float = -3.0
    high: float = 3.0
    pool: Annotated[int, Field(ge=0, le=64)] = 0


class Knowledge(Section):
    """What the user knows beforehand."""

    guess: Texts = []
    form: str | None = None
    model: str | None = None  # a published one, which a run turns into its form
    field: Texts = []  # words that pick the fields whose published models are tried
    published: bool = True  # whether any are
    catalogue: Annotated[list[str | dict[str, Any]], BeforeValidator(listed)] = []  # files, which a run reads in
    anchor: Texts = []
    start: dict[str, Number] = {}  # of the form's named constants
    limit: dict[str, Ends] = {}
    loss: Annotated[str, one_of("loss", [AUTOMATIC, ADAPTIVE, *LOSSES], True), BeforeValidator(named)] = AUTOMATIC
    quantile: Annotated[float, Field(gt=0, lt=1)] | None = None
    huber_delta: Annotated[float, Field(gt=0)] | None = None
    require: Texts = []
    forbid: Texts = []
    rising: Texts = []
    falling: Texts = []
    bounds: Annotated[tuple[float | None, float | None] | None, BeforeValidator(read_bounds)] = None
    units: dict[str, str] = {}
    dimensional_constants: bool = True

    @property
    def loss_class(self) -> type[Loss]:
        return LOSSES.get(self.loss, Squared)

    @property
    def leaves_loss_open(self) -> bool:
        return self.loss in (AUTOMATIC, ADAPTIVE)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for text in self.forbid:
            nestings(text)
        low, high = self.bounds or (None, None)
        for is_wrong, problem in (
            (self.guess and self.form is not None, "give guesses or a form, not both"),
            (
                (self.start or self.limit) and self.form is None and self.model is None,
                "starts and limits are for the constants of a form",
            ),
            (self.quantile and self.loss != "quantile", "a quantile goes with the quantile loss"),
            (self.huber_delta and not self.loss_class.takes_delta, "huber_delta goes with the huber loss"),
            (low is not None and high is not None and low >= high, "bounds: the lower must be below the upper"),
            (not (self.units or self.dimensional_constants), "dimensionless constants need the columns' units"),
        ):
            if is_wrong:
                raise ValueError(problem)
        for name, (lowest, highest) in self.limit.items():
            low, high = -math.inf if lowest is None else lowest, math.inf if highest is None else highest
            if low > high:
                raise ValueError(f"limit: the lower one of {name} must not be above the upper")
            if not low <= self.start.get(name, low) <= high:
                raise ValueError(f"start: {name} = {self.start[name]:g} is outside its limits")
        return self


class Settings(Knowledge):
    """What decides a search."""

    classify: bool | None = None  # left open, a target of text or of True and False is classified
    classes: dict[str, list[str]] = {}  # of each target, which a run fills in; the log-odds are against the first
    dynamic: bool = False  # whether the formula is the target's rate of change
    step: Annotated[str | None, BeforeValidator(as_text)] = None  # the time between rows, or the column of the time
    objective: Annotated[str, one_of("fitness function", [], True), BeforeValidator(named)] | None = None
    call_timeout: Annotated[float, Field(gt=0)] | None = None  # seconds, for one call of that
    kinds: CommaList[Annotated[str, one_of("kind of island", KINDS, True)]] = list(KINDS)
    islands: Annotated[int, Field(ge=1, le=10_000)] | None = None
    validation_islands: Annotated[int, Field(ge=0, le=10_000)] | None = None
    max_size: Annotated[int, Field(ge=3, le=10_000)] = 100
    primitives: CommaList[str] = [*_DRAWN, *_RESERVED]
    epochs: PositiveInt | None = None
    time: Annotated[float, Field(gt=0)] | None = None
    generations: PositiveInt | None = None
    stop_at: dict[Annotated[str, one_of("metric", ERRORS + SCORES)], float] = {}
    prefer: Literal["plain", "accurate"] = "plain"
    choice: Literal["balanced", "best"] = "balanced"
    shared_form: bool = False
    seed: NonNegativeInt = 0
    topology: Annotated[str, one_of("topology", TOPOLOGIES, True)] = "full"
    migration_interval: PositiveInt = 1
    migrants: Annotated[int, Field(ge=1, le=100)] = 6
    emigrant_policy: Annotated[str, one_of("emigrant policy", EMIGRANT_POLICIES, True)] = "spread"
    replacement_policy: Annotated[str, one_of("replacement policy", REPLACEMENT_POLICIES, True)] = "worst"
    restart_islands: bool | None = None  # left open, it follows `scouts`, which is its other name
    scouts: bool = True
    weighting: bool = True  # stands for each of the next six that is left open
    term_weights: bool | None = None
    structure_prior: bool | None = None
    input_transforms: bool | None = None
    row_sampling: bool | None = None
    budget_allocation: bool | None = None
    noise_model: bool | None = None
    fit_constants: bool = True
    constants: Constants = Constants()
    gep: Gep = Gep()
    gp: Gp = Gp()
    gmdh: Gmdh = Gmdh()

    @model_validator(mode="before")
    @classmethod
    def _suit_defaults_to_accuracy(cls, given: Any) -> Any:
        is_accurate = isinstance(given, Mapping) and given.get("prefer") == "accurate"
        return ACCURATE_DEFAULTS | dict(given) if is_accurate else given

    @model_validator(mode="after")
    def _choose_one_way(self) -> Self:
        if self.prefer == "accurate" and (self.choice == "best" or self.shared_form):
            other = "a shared form" if self.shared_form else "choice: best"
            raise ValueError(f"prefer: accurate has its own way of choosing, and cannot go with {other}")
        if bool(self.objective) + self.dynamic + bool(self.classify) > 1:
            raise ValueError("give only one of classify, dynamic and a fitness function")
        if self.classes and not self.classify:
            raise ValueError("classes go with classify")
        if self.step and not self.dynamic:
            raise ValueError("a step goes with --dynamic")
        if self.call_timeout and not self.objective:
            raise ValueError("call_timeout is for the calls of a fitness function")
        return self

    @field_validator("primitives", mode="before")
    @classmethod
    def _accept_symbols(cls, names: Any) -> Any:
        aliases = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow", "ln": "log", "1/x": "inv"}
        aliases |= {"1-x": "one_minus"}
        names = split_outside_brackets(names)
        return [aliases.get(str(name), name) for name in names] if isinstance(names, list | tuple) else names

    @field_validator("primitives")
    @classmethod
    def _know_every_primitive(cls, given: list[str]) -> list[str]:
        """Definitions alone add to the default ones."""
        read_definitions(*filter(is_definition, given))
        names = [name for name in given if not is_definition(name)]
        if unknown := [name for name in names if name not in OPCODES]:
            raise ValueError(f"there is no primitive {unknown[0]!r}. {suggestion(unknown[0], OPCODES)}")
        return given if names else [*_DRAWN, *_RESERVED, *given]

    @property
    def objective_name(self) -> str:
        asked = {"own fitness": self.objective, "dynamic": self.dynamic, "classification": self.classify}
        return next((name for name, is_asked in asked.items() if is_asked), "regression")

    @property
    def is_regression(self) -> bool:
        return self.objective_name == "regression"

    @property
    def scores_whole_formulas(self) -> bool:
        """Whether the objective is no loss over rows, so that least squares cannot weight a formula's terms."""
        return self.objective is not None or self.dynamic

    @property
    def _mix(self) -> list[str]:
        own = list(dict.fromkeys(kind for kind in self.kinds if kind not in KINDS))
        mix = [kind for kind in (*_MIX[: len(KINDS)], *own, *_MIX[len(KINDS) :]) if kind in self.kinds]
        return [kind for kind in mix if kind != "gmdh" or not self.scores_whole_formulas] or mix

    @property
    def built_in_primitives(self) -> list[str]:
        return [name for name in self.primitives if name in OPCODES]

    @property
    def own_primitives(self) -> tuple[OwnPrimitive, ...]:
        return read_definitions(*filter(is_definition, self.primitives))

    @property
    def drawn_primitives(self) -> list[str]:
        """Some of the default ones are never drawn at random: only a move that is made for them brings them in."""
        return _DRAWN if self.built_in_primitives == [*_DRAWN, *_RESERVED] else self.built_in_primitives

    def _is_on(self, switch: bool | None) -> bool:
        return self.weighting if switch is None else switch

    @property
    def weights_terms(self) -> bool:
        """Whether least squares gives each term of a formula its weight."""
        return self._is_on(self.term_weights)

    @property
    def prices_structure(self) -> bool:
        """Whether the search charges for a formula's nats and poles. It does so term by term."""
        return self._is_on(self.structure_prior) and self.weights_terms

    @property
    def transforms_inputs(self) -> bool:
        """Whether a GMDH neuron may take logarithms, roots and ratios of inputs."""
        return self._is_on(self.input_transforms)

    @property
    def samples_rows(self) -> bool:
        """Whether early epochs see only some of the rows."""
        return self._is_on(self.row_sampling) and self.is_regression

    @property
    def allocates_budget(self) -> bool:
        """Whether the kinds of island that find more get more work."""
        return self._is_on(self.budget_allocation) and not (self.generations or self.scores_whole_formulas)

    @property
    def stacks(self) -> bool:
        """Whether the terms of all islands are combined at the end."""
        is_possible = self.topology != "none" and self.weights_terms and self.form is None and self.is_regression
        return self.prefer == "accurate" and is_possible

    @property
    def island_size(self) -> int:
        """The most nodes that an island's formula may have."""
        return min(self.max_size, _MOST_ISLAND_SIZE) if self.prefer == "accurate" else self.max_size

    def kind_of(self, island: int) -> str:
        return self._mix[island % len(self._mix)]

    def label_of(self, island: int) -> str:
        """The kind's name in results. A plug-in's is dotted, which suits MLflow's keys."""
        return self.kind_of(island).replace(":", ".")

    def is_restart_island(self, island: int) -> bool:
        """Every second island of a kind, GP or GEP, explores in short, independent searches. For accuracy, few do."""
        kind, (rounds, place) = self.kind_of(island), divmod(island, len(self._mix))
        number = rounds * self._mix.count(kind) + self._mix[:place].count(kind)
        has_turn = island % LEAST_DEFAULT_ISLANDS == 3 if self.prefer == "accurate" else number % 2 == 1
        is_wanted = self.scouts if self.restart_islands is None else self.restart_islands
        return is_wanted and self.weights_terms and kind in ("gp", "gep") and has_turn and self.is_regression

    def begins_afresh(self, island: int, epoch: int) -> bool:
        """For accuracy, many middle-aged populations stack better than a few old ones. They take turns to end."""
        turn = island % LEAST_DEFAULT_ISLANDS * _LIFE_EPOCHS // LEAST_DEFAULT_ISLANDS
        is_due = epoch > _LIFE_EPOCHS and epoch % _LIFE_EPOCHS == turn
        is_breeder = self.kind_of(island) in KINDS and not self.is_restart_island(island) and self.is_regression
        return self.prefer == "accurate" and is_due and is_breeder and not (self.generations or self.form)

    def usual_share(self, island: int) -> float:
        """The share of an island's work that goes to the usual forms. The textbook algorithms have none."""
        may_fit_sums = self.weights_terms and self.fit_constants and {"add", "mul"} <= set(self.primitives)
        if not may_fit_sums or self.is_restart_island(island):
            return 0.0
        shares = {"gep": self.gep.usual_forms, "gmdh": self.gmdh.usual_forms * self.gmdh.evolves}
        return shares.get(self.kind_of(island), 0.0)

    @property
    def systematic_island(self) -> int | None:
        """The first GMDH island tries usual forms in a fixed order, which a second one would only repeat."""
        islands = range(len(self._mix))
        return next((each for each in islands if self.kind_of(each) == "gmdh" and self.usual_share(each)), None)

    @property
    def models_noise(self) -> bool:
        """Whether the islands follow a noise model. Those of forms and textbook algorithms keep their weights."""
        is_classic = self.kind_of(0) == "gmdh" and not self.gmdh.evolves
        is_open = self.choice == "balanced" and self.form is None and self.is_regression
        return self._is_on(self.noise_model) and is_open and not is_classic

    @property
    def fits_published(self) -> bool:
        """Whether published models are fitted, for comparison at least."""
        is_asked = bool(self.field or self.model)
        return self.published and not self.shared_form and (self.models_noise or is_asked)

    @property
    def published_compete(self) -> bool:
        """Whether one may be chosen. Who asks for accuracy or for one kind of island wants what that finds."""
        is_usual = self.models_noise and self.fit_constants and self.prefer == "plain"
        return self.fits_published and is_usual and len(set(self.kinds)) > 1

    @property
    def validators(self) -> int:
        """How many validation islands there are."""
        if not self.models_noise:
            return 0
        usual = max((self.islands or 1) // (2 if self.prefer == "accurate" else 1), 1)
        return min(usual if self.validation_islands is None else self.validation_islands, MOST_VALIDATIONS)

    def with_islands_for(self, workers: int, models: int = 1) -> Self:
        least = 2 * LEAST_DEFAULT_ISLANDS * (self.prefer == "accurate" and self.is_regression)  # enough to stack
        return self.model_copy(update={"islands": self.islands or max(default_islands(workers, models), least)})


class RunConfig(Settings, Reading, Derivation):
    """A search, with the data it runs on and the places it runs in and writes to."""

    data: str
    more_data: Texts = []  # further files, whose rows follow the first's
    target: Annotated[list[str], BeforeValidator(listed), Field(min_length=1)]
    features: Annotated[list[str], BeforeValidator(listed), Field(min_length=1)] | None = None
    weights: str | None = None
    uncertainty: str | None = None
    where: str | None = None
    seasons: Annotated[Any, AfterValidator(read_seasons)] = None
    split: Literal["auto", "random", "chronological"] = "auto"
    test_from: datetime.datetime | None = None
    folds: Annotated[Any, AfterValidator(read_folds)] = None
    leave_out: str | None = None
    boosting: bool = False  # the same as that among the baselines
    baselines: Annotated[list[Annotated[str, one_of("baseline", LEARNERS)]], BeforeValidator(split_commas)] = []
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

    @property
    def learners(self) -> list[str]:
        return [name for name in LEARNERS if name in self.baselines or (name == "boosting" and self.boosting)]

    @model_validator(mode="before")
    @classmethod
    def _let_folds_use_every_row(cls, given: Any) -> Any:
        has_folds = isinstance(given, Mapping) and (given.get("folds") or given.get("leave_out"))
        return {"test_size": 0, **given} if has_folds else given

    @model_validator(mode="before")
    @classmethod
    def _need_no_table_for_own_fitness(cls, given: Any) -> Any:
        has_none = isinstance(given, Mapping) and given.get("objective")
        return {"data": "", "target": "f", **given} if has_none else given

    @model_validator(mode="before")
    @classmethod
    def _accept_several_files(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and isinstance(files := given.get("data"), list | tuple) and files:
            return {**given, "data": files[0], "more_data": files[1:]}
        return given

    @model_validator(mode="after")
    def _split_one_way(self) -> Self:
        if self.shared_form and not (self.group or self.seasons or self.more_data or self.target[1:]):
            raise ValueError(
                "a shared form is one for several groups or targets: give --group COL, "
                "--seasons, several files or several targets"
            )
        if self.date is None and self.seasons:
            raise ValueError("seasons need the column of dates: give --date COL")
        if self.test_from and self.test_from.tzinfo:
            raise ValueError("give --test-from as the file's clock reads, with no offset or zone")
        if self.test and (self.test_from or self.split == "chronological"):
            raise ValueError("the test rows come from a file or from a split by time, not from both")
        if self.dynamic and (self.split == "random" or self.seasons or self.folds == "loo"):
            raise ValueError(
                "a free run needs unbroken rows, so --dynamic takes no random split, seasons or --folds loo"
            )
        if self.dynamic and (self.weights or self.learners):
            raise ValueError("--weights and --baselines are not for --dynamic")
        return self


PLACEMENT = ("backend", "workers", "address", "checkpoint_every", "tracking_uri")  # these never change a result
