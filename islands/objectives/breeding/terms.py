"""Random terms whose constants suit the values that their inputs take."""

from collections.abc import Sequence

import numpy as np

from islands.config.settings import Settings
from islands.objectives.breeding.trees import applied, variable
from operators.expressions.primitives import ADD, ARITY, DIV, MAX, MIN, MUL, OPCODES, POW, SUB
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate

_NEED_SCALING = {OPCODES[name] for name in "exp sin cos tan tanh atan erf sinh cosh".split()}
_SELDOM = {OPCODES[name] for name in "sin cos tan asin acos".split()}
_EXPONENTS = (-2.0, -1.0, -0.5, -0.25, 0.25, 1.5)
_TRIES, _DECADES = 12, 100


class Terms:
    """`inputs` has a row of typical values for each variable, and `parts` are formulas to build on."""

    def __init__(self, settings: Settings, inputs: Array, parts: Sequence[Nodes], rng: np.random.Generator) -> None:
        self.inputs, self.parts, self.rng = inputs, parts, rng
        self.ops = sorted({OPCODES[name] for name in settings.built_in_primitives} - {ADD}) or [ADD]
        weights = np.array([0.2 if op in _SELDOM else 2.0 if op in (MUL, SUB) else 1.0 for op in self.ops])
        self.chances = weights / weights.sum()

    def operand(self) -> Nodes:
        if self.parts and self.rng.random() < 0.25:
            return self.parts[int(self.rng.integers(len(self.parts)))]
        column = int(self.rng.integers(len(self.inputs)))
        spans_decades = 0 < _DECADES * self.inputs[column].min() < self.inputs[column].max()
        chance = self.rng.random() if spans_decades else 1.0
        if chance < 0.3 and OPCODES["log"] in self.ops:
            return applied(OPCODES["log"], variable(column))
        return applied(DIV, 1.0, variable(column)) if chance < 0.65 and DIV in self.ops else variable(column)

    def _function_of(self, operand: Nodes) -> Nodes:
        rng, values = self.rng, evaluate(operand, self.inputs)
        op, typical = self.ops[np.searchsorted(np.cumsum(self.chances[:-1]), rng.random())], float(rng.choice(values))
        if op == POW:
            return applied(op, operand, float(rng.choice(_EXPONENTS)))
        if op in (MIN, MAX) and rng.random() < 0.7:
            return applied(op, operand, typical)
        if op == DIV and rng.random() < 0.4:
            return applied(op, 1.0, applied(ADD, operand, typical) if rng.random() < 0.5 else operand)
        if ARITY[op] == 2:
            return applied(op, operand, self.operand())
        if op in _NEED_SCALING:
            with np.errstate(all="ignore"):
                rate = float(rng.choice([-1, 1]) * np.exp(rng.normal(0, 0.7)) / values.std())
            is_shifted = op != OPCODES["exp"] and rng.random() < 0.7
            operand = applied(MUL, rate, applied(SUB, operand, typical) if is_shifted else operand)
        return applied(op, operand)

    def draw(self, depth_chances: Sequence[float] = (0.45, 0.4, 0.15)) -> Nodes:
        """Return a term that is finite and varies, if a few tries give one. It has 0, 1, 2... nested functions."""
        for _ in range(_TRIES):
            term = self.operand()
            for _ in range(np.searchsorted(np.cumsum(depth_chances[:-1]), self.rng.random())):
                term = self._function_of(term)
            values = evaluate(term, self.inputs)
            if np.abs(values).max() < 1e100 and np.ptp(values) > 1e-9 * np.abs(values).max():
                return term
        return self.operand()
