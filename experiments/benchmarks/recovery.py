"""Whether a formula is the law itself, and no mere approximation of it."""

import numpy as np
import sympy
from scipy.optimize import least_squares

from experiments.benchmarks.problems import Split, size_of
from operators.expressions.program import Array

_REFIT_ROWS = 300
_TOLERANCE = 1e-7
_LEAST_SHARE = 0.98


def _with_plain_exponents(formula: sympy.Expr) -> sympy.Expr:
    def is_nearly_plain(part: sympy.Expr) -> bool:
        return bool(part.is_Pow and part.exp.is_Float and abs((2 * float(part.exp) + 0.5) % 1 - 0.5) < 1e-4)

    return formula.replace(is_nearly_plain, lambda part: part.base ** sympy.Rational(round(2 * part.exp), 2))


def is_recovered(formula: sympy.Expr, split: Split) -> bool:
    """It has few more nodes than the law and, refitted to rows without noise, equals it on nearly all others."""
    if split.true_size is None or size_of(formula) > split.true_size + max(4, split.true_size // 4):
        return False
    formula = _with_plain_exponents(formula)
    factors = {number: sympy.Dummy() for number in formula.atoms(sympy.Float)}
    function = sympy.lambdify(
        [sympy.symbols(f"x:{split.X.shape[1]}"), list(factors.values())],
        formula.xreplace({number: number * factor for number, factor in factors.items()}),
    )
    sizes = np.abs(split.y_test).clip(min=1e-4 * np.median(np.abs(split.y_test)) + 1e-300)

    def misses(values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num((function(split.X_test.T, values) - split.y_test) / sizes, nan=1e3).clip(-1e3, 1e3)

    trials = [np.ones(len(factors))]
    if factors:
        tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
        trials.append(least_squares(lambda each: misses(each)[:_REFIT_ROWS], trials[0], max_nfev=60, **tolerances).x)
    return any(np.mean(np.abs(misses(values)[_REFIT_ROWS:]) < _TOLERANCE) >= _LEAST_SHARE for values in trials)
