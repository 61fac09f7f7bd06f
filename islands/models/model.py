"""Fitted formulas as they are stored and used. Loading and predicting need neither SymPy nor numba."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from islands.models.classes import probabilities
from islands.models.dynamics import Dynamics
from islands.models.error_band import ErrorBand
from islands.models.left_out import LeftOut
from islands.models.user_choice import UserChoice
from operators.expressions.parsing import parse
from operators.expressions.primitives import VARIABLE
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate
from operators.expressions.simple_values import spelled, to_digits
from operators.expressions.text import plain_spaces
from operators.fitness.metrics import Metrics


def title_of(target: str, group: str | None) -> str:
    return target if group is None else f"{target} [{group}]"


class _Stored(BaseModel):
    def __setstate__(self, state: dict[Any, Any]) -> None:
        """An earlier release's pickle lacks the later fields."""
        for name, field in type(self).model_fields.items():
            state["__dict__"].setdefault(name, field.get_default(call_default_factory=True))
        super().__setstate__(state)


class Constant(_Stored):
    """A named one: of a form, of a guess, or of a formula that groups share."""

    name: str
    value: float
    standard_error: float | None  # None if the data cannot tell it from the others
    is_common: bool = False  # to all the groups that share the formula

    def rounded(self) -> tuple[str, str | None]:
        """The standard error to two digits, and the value to the same place."""
        if self.standard_error is None:
            return spelled(to_digits(self.value, 6)), None
        error, size = max(self.standard_error, 1e-300), max(abs(self.value), 1e-300)
        digits = math.floor(math.log10(size)) - math.floor(math.log10(error)) + 2
        return spelled(to_digits(self.value, min(max(digits, 1), 12))), spelled(to_digits(self.standard_error, 2))

    @property
    def is_doubtful(self) -> bool:
        """Within two standard errors of 0."""
        return self.standard_error is not None and 2 * self.standard_error > abs(self.value)


class Formula(_Stored):
    """A member of the front. Its text is the model: every prediction is made by parsing it."""

    model_config = ConfigDict(frozen=True)

    size: int
    formula: str
    variables: dict[str, str]  # symbol -> column, for those that it uses
    lines: list[tuple[str, str]] = []  # a GMDH network's neurons and last its output: the same formula, in steps
    metrics: dict[str, Metrics] = {}
    found_by: str | None = None
    chromosome: str | None = None  # a GMDH network's wiring; its letters are the features in order
    pole_free: bool = False  # proven so over the training ranges
    constants: list[Constant] = []
    shared_form: str | None = None  # the same for all groups, with names for the constants
    band: ErrorBand | None = None
    with_own_primitives: str | None = None  # by their names, for readers; `formula` has them written out
    own_primitives: list[str] = []  # their definitions
    in_groups: list[
        tuple[str, str]
    ] = []  # dimensionless groups, and last the target in them; `formula` writes them out
    form: str | None = None  # with the names of its `constants` in place of their values
    published_as: str | None = None  # such as "Faiman's model, with U1 depending on Ta"
    parts: dict[str, "Formula"] = {}  # the log-odds by class, where there are several. `formula` then lists them.
    dynamics: Dynamics | None = None  # a dynamic model's equations, which `formula` lists too

    @model_validator(mode="after")
    def _be_readable(self) -> "Formula":
        """Symbols end up in exported code and pages, so they may only be plain names."""
        for symbol in (*self.variables, *(name for name, _ in (*self.lines[:-1], *self.in_groups[:-1]))):
            if not (symbol.isascii() and symbol.isidentifier()):
                raise ValueError(f"{symbol!r} is not a symbol")
        if self.dynamics:
            self.dynamics.programs(list(self.variables))
        elif not self.parts:
            self.program()
        elif any(part.variables.items() - self.variables.items() for part in self.parts.values()):
            raise ValueError("a part uses a column that the whole does not")
        if self.in_groups:
            parse(self.in_groups[-1][1], list(self.variables), self.in_groups[:-1])
        return self

    @property
    def shown(self) -> str:
        return self.with_own_primitives or self.formula

    def program(self, features: Sequence[str] | None = None) -> Nodes:
        """Column i of the program is the i-th of `features`, or else of `variables`."""
        nodes = parse(self.lines[-1][1] if self.lines else self.formula, list(self.variables), self.lines[:-1])
        if features is not None:
            positions = np.array([features.index(column) for column in self.variables.values()], int)
            is_variable = nodes["op"] == VARIABLE
            nodes["column"][is_variable] = positions[nodes["column"][is_variable]]
        return nodes

    def evaluate(self, inputs: Array, features: Sequence[str]) -> Array:
        """`inputs` holds one row for each of `features`."""
        return evaluate(self.program(features), inputs)

    @property
    def equations_of_motion(self) -> Dynamics:
        """Of a model that is known to be dynamic."""
        if self.dynamics is None:
            raise ValueError("the formula is not that of a dynamic model")
        return self.dynamics

    @property
    def log_odds(self) -> list["Formula"]:
        """Of a classification: a formula for each class but the first."""
        return list(self.parts.values()) or [self]

    def probabilities(self, inputs: Array, features: Sequence[str]) -> Array:
        """Of a classification: a row for each class, with NaN where a log-odds has no value."""
        return probabilities(np.array([part.evaluate(inputs, features) for part in self.log_odds]))

    def sympy(self, by_column_name: bool = False) -> Any:
        import sympy

        from operators.expressions.symbolic import FOR_USERS, in_plain_sympy, to_sympy

        names = self.variables.values() if by_column_name else self.variables
        symbols = [sympy.Symbol(name) for name in names]
        if by_column_name:
            return in_plain_sympy(to_sympy(self.program(), symbols, FOR_USERS))
        return to_sympy(self.program(), symbols)


class Guess(BaseModel):
    """A formula of the user's, with its named constants fitted."""

    baseline: str  # its key among those
    name: str | None
    typed: str
    constants: list[Constant] = []
    metrics: Metrics  # on the training rows


class Published(BaseModel):
    """A model of the catalogue, fitted to the training rows."""

    name: str
    field: str
    source: str
    roles: dict[str, str]  # what stands for each of the model's inputs
    limits: dict[str, tuple[float | None, float | None]] = {}  # of those constants that have any
    fit: Formula

    def summary(self) -> dict[str, Any]:
        shown = self.fit.model_dump(include={"formula", "form", "size", "constants", "metrics"})
        return self.model_dump(exclude={"fit"}) | shown


class Rank(BaseModel):
    """A line of the table in which the chosen formula stands among its rivals."""

    name: str
    kind: Literal["chosen", "published", "guess", "regression"]
    constants: int
    aic: float | None  # on the training rows; None if it is not finite there
    rmse: dict[str, float | None]  # by part
    p_value: float | None = None  # that its errors differ from the chosen formula's by chance
    compared_on: str | None = None  # the part whose errors those are


class NoiseFound(_Stored):
    """What the errors on the training rows are like."""

    knee: float | None = None  # a row's noise goes as sqrt(value² + knee²); None if it is constant
    is_proportional: bool = False  # on most rows
    outliers: int = 0
    correlation_time: float = 1.0  # so many rows in a row are worth one
    weights_rows: bool = True  # not if the user named a loss or weights, nor by default for a form
    is_correlated: bool = False  # from row to row, whether or not that costs any rows
    is_mild: bool = False  # it grows with the value, but too little for the rows to be weighted by it
    standard_deviation: float | None = None  # at a value of 0; None if the user named a loss or weights
    relative_deviation: float | None = None  # as a share of the value, where the noise is proportional to it
    adaptive_constants: list[Constant] = []  # a form's under the adaptive loss, if any moves by over a standard error


class Agreement(BaseModel):
    """In how many of the validation islands' independent searches the chosen formula's parts turned up."""

    searches: int
    inputs: dict[str, int]
    terms: dict[str, int]


class MoreAccurate(BaseModel):
    """A longer member of the front, without a flaw, that is clearly better than the run's own choice."""

    size: int
    rmse_ratio: float  # its likely RMSE on new rows over the choice's, estimated on the training rows


class Model(_Stored):
    """The front found for one target in one group of rows, and the member chosen from it."""

    target: str
    group: Annotated[str, AfterValidator(plain_spaces)] | None = None
    front: list[Formula] = Field(min_length=1)
    choice: int
    chosen_by_user: UserChoice | None = None
    ranges: dict[str, tuple[float, float]]  # of the features on the training rows
    baselines: dict[str, dict[str, Metrics]] = {}  # by method, then part
    left_out: LeftOut | None = None
    noise: NoiseFound | None = None  # None for an exact fit and the textbook algorithms
    guesses: list[Guess] = []
    fitted_constants: list[Constant] = []  # all of the chosen formula's, named by their places in it
    agreement: Agreement | None = None
    more_accurate: MoreAccurate | None = None
    published: list[Published] = []  # the best first
    ranking: list[Rank] = []
    importance: dict[str, float] = {}  # each input's share of the chosen formula's variance, the largest first
    classes: list[str] = []  # of a classification; the log-odds are against the first
    confusion: dict[str, list[list[int]]] = {}  # by part: a row for each true class, a column for each predicted
    failure: str | None = None  # a traceback from the user's fitness
    static: Formula | None = None  # a dynamic model's rival without memory
    past_inputs: list[str] = []  # that hold the target's own past, so that the errors are those of one step ahead
    share_of_past: float | None = None  # of the squared error, that the inputs' past would explain, if that is large

    @model_validator(mode="after")
    def _choose_a_member(self) -> "Model":
        if not 0 <= self.choice < len(self.front):
            raise ValueError("the choice is not on the front")
        for member in self.front:
            if not set(member.variables.values()) <= self.ranges.keys():
                raise ValueError("a formula uses a column that has no range")
            if self.classes and len(member.log_odds) != len(self.classes) - 1:
                raise ValueError("each class but the first needs one log-odds")
        return self

    @property
    def chosen(self) -> Formula:
        return self.front[self.choice]

    @property
    def searched_front(self) -> list[Formula]:
        """The front without a formula that the user's choice added to it."""
        added = self.chosen_by_user and self.chosen_by_user.added_at
        return [member for place, member in enumerate(self.front) if place != added]

    def with_size(self, size: int | None) -> "Model":
        """The same front, with its largest member of at most this size chosen."""
        if size is None:
            return self
        members = self.searched_front
        wanted = members[max(sum(member.size <= size for member in members) - 1, 0)]
        return self.model_copy(update={"choice": [member is wanted for member in self.front].index(True)})

    @property
    def title(self) -> str:
        return title_of(self.target, self.group)

    def interval(self, inputs: Array, features: Sequence[str], level: float) -> tuple[Array, Array]:
        """Of the chosen formula's predictions. One stored without a band gets normal errors of its training RMSE."""
        chosen = self.chosen
        predicted, used = chosen.evaluate(inputs, features), list(chosen.variables.values())
        band = chosen.band or ErrorBand.normal(chosen.metrics["train"]["rmse"] or 0.0)
        own, ranges = inputs[[features.index(name) for name in used]], [self.ranges[name] for name in used]
        with np.errstate(all="ignore"):
            width = band.half_width(level, predicted, own, np.reshape(ranges, (-1, 2)))
            return predicted - width, predicted + width

    def by_name(self, baselines: dict[str, Any]) -> dict[str, Any]:
        """With guesses under the names that the user gave them."""
        names = {guess.baseline: guess.name for guess in self.guesses if guess.name not in baselines}
        return {names.get(method) or method: parts for method, parts in baselines.items()}

    def summary(self) -> dict[str, Any]:
        rest = self.model_dump(include={"baselines", "noise", "guesses", "fitted_constants", "agreement", "ranking"})
        rest["published"] = [each.summary() for each in self.published]
        rest |= self.model_dump(
            include={"left_out", "chosen_by_user", "more_accurate", "importance", "past_inputs", "share_of_past"}
        )
        rest |= self.model_dump(include={"classes", "confusion"}) if self.classes else {}
        rest |= {"failure": self.failure} if self.failure else {}
        return {"target": self.target, "group": self.group, **self.chosen.model_dump(exclude={"band"}), **rest}


def by_target(models: Sequence[Model]) -> list[list[Model]]:
    targets = dict.fromkeys(model.target for model in models)
    return [[model for model in models if model.target == target] for target in targets]


def sharing_a_form(models: Sequence[Model]) -> list[list[Model]]:
    """Return the sets that were fitted together: each target's groups, or without groups all the targets."""
    sharing = [model for model in models if model.chosen.shared_form]
    return [sharing] if sharing and sharing[0].group is None else by_target(sharing)


def have_same_constants(models: Sequence[Model]) -> bool:
    """Whether the chosen formulas have named constants, and the same ones, so that one table can hold them."""
    names = {tuple(constant.name for constant in model.chosen.constants) for model in models}
    return len(names) == 1 and all(names)


class Overall(BaseModel):
    """A target's errors over the rows of all groups together."""

    target: str
    metrics: dict[str, Metrics]
    baselines: dict[str, dict[str, Metrics]]
    left_out: LeftOut | None = None
    confusion: dict[str, list[list[int]]] = {}


def named_formulas(models: Sequence[Mapping[str, Any]]) -> str:
    """Return the formulas of result.json's models in one line."""
    if len(models) == 1:
        return models[0]["formula"]
    return "; ".join(f"{title_of(model['target'], model['group'])} = {model['formula']}" for model in models)
