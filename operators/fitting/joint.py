"""One formula fitted to several groups of rows, with some constants common to all and the others each group's own."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operators.expressions.program import Array, Nodes
from operators.expressions.simple_values import to_digits
from operators.fitting.refitting import Rows

_STEPS = 12
_RIDGE = 1e-10
_ROUNDING_BUDGET = 0.02  # of the deviance, for each common constant


class JointFit(NamedTuple):
    nodes: Nodes
    free: Array
    values: Array  # a row for each group, a column for each free constant
    is_common: Array

    def of_group(self, group: int) -> Nodes:
        nodes = self.nodes.copy()
        nodes["value"][self.free] = self.values[group]
        return nodes


class _Reduced(NamedTuple):
    """The normal equations, with each group's own constants eliminated."""

    own_inverse: Array
    coupling: Array  # how a group's own constants answer to the common ones
    common_inverse: Array


def _reduced(curvatures: Array, common: Array, own: Array, damping: float) -> _Reduced:
    diagonals = np.einsum("gii->gi", curvatures)
    curvatures = curvatures + np.eye(len(common)) * (damping * diagonals + 1e-300)[:, None]
    own_inverse = np.linalg.pinv(curvatures[:, own][:, :, own], 1e-15, hermitian=True)
    coupling = own_inverse @ (mixed := curvatures[:, own][:, :, common])
    rest = (curvatures[:, common][:, :, common] - mixed.transpose(0, 2, 1) @ coupling).sum(axis=0)
    return _Reduced(own_inverse, coupling, np.linalg.pinv(rest, 1e-15, hermitian=True))


class Groups:
    """Each has a noise of its own size, and counts by its independent rows."""

    def __init__(self, rows: Sequence[Rows], independent_rows: Sequence[float]) -> None:
        self.rows, self.counts = rows, np.array(independent_rows, float)
        self.floors = np.array([100 * own.noise_floor for own in rows])

    def errors(self, fit: JointFit) -> Array:
        return np.array([rows.error(fit.of_group(group)) for group, rows in enumerate(self.rows)]) + self.floors

    def deviance(self, fit: JointFit) -> float:
        return float(self.counts @ np.log(self.errors(fit)))

    def _normal_equations(self, fit: JointFit) -> tuple[Array, Array, Array]:
        """Each group's curvature and gradient, in units that the third array undoes."""
        curvatures, gradients, lengths = [], [], []
        for group, (rows, weight) in enumerate(zip(self.rows, self.counts / self.errors(fit))):
            residuals = rows.residuals(nodes := fit.of_group(group))
            if rows.loss:
                root = np.sqrt(rows.loss.reweighting(residuals, gentle=True))
                rows, residuals = rows._replace(scale=rows.scale * root), residuals * root
            slopes, length = rows.jacobian(nodes, fit.free)
            curvatures.append(slopes @ slopes.T)
            gradients.append(slopes @ residuals * math.sqrt(weight))
            lengths.append(length * math.sqrt(weight))
        units = np.where(fit.is_common, np.max(lengths, axis=0), lengths)
        shares = np.array(lengths) / units
        return np.array(curvatures) * shares[:, None] * shares[:, :, None], np.array(gradients) * shares, units

    def refitted(self, fit: JointFit, held: Array | None = None) -> JointFit:
        """Levenberg-Marquardt. `held` masks constants that stay."""
        moves = np.ones(len(fit.free), bool) if held is None else ~held
        common, own, damping, least = fit.is_common & moves, ~fit.is_common & moves, _RIDGE, self.deviance(fit)
        for _ in range(_STEPS if moves.any() and least < math.inf else 0):
            (curvatures, gradients, units), before = self._normal_equations(fit), least
            for _ in range(5):
                system, step = _reduced(curvatures, common, own, damping), np.zeros_like(fit.values)
                pull = gradients[:, common] - np.einsum("goc,go->gc", system.coupling, gradients[:, own])
                step[:, common] = shift = system.common_inverse @ pull.sum(axis=0)
                step[:, own] = np.einsum("gij,gj->gi", system.own_inverse, gradients[:, own]) - system.coupling @ shift
                with np.errstate(all="ignore"):
                    values = (fit.values + step / units).clip(*self.rows[0].limits_of(fit.nodes)[fit.free].T)
                if (deviance := self.deviance(trial := fit._replace(values=values))) < least:
                    fit, least, damping = trial, deviance, max(damping / 30, _RIDGE)
                    break
                damping = max(100 * damping, 1e-5)
            if before - least < 1e-3:
                break
        return fit

    def standard_errors(self, fit: JointFit) -> Array:
        """Like `values`; NaN where the rows cannot tell a constant from the others."""
        if not len(fit.free):
            return fit.values
        curvatures, _, units = self._normal_equations(fit)
        system, variances = _reduced(curvatures, fit.is_common, ~fit.is_common, _RIDGE), np.zeros_like(fit.values)
        through_common = np.einsum("goc,cd,god->go", system.coupling, system.common_inverse, system.coupling)
        variances[:, fit.is_common] = np.diag(system.common_inverse)
        variances[:, ~fit.is_common] = np.einsum("gii->gi", system.own_inverse) + through_common
        fitted = np.count_nonzero(fit.is_common) + len(self.rows) * np.count_nonzero(~fit.is_common)
        rows = sum(len(own.target) for own in self.rows)
        with np.errstate(all="ignore"):
            errors = np.sqrt(variances * rows / np.float64(rows - fitted)) / units
        return np.where((variances > 0) & (variances < 0.01 / _RIDGE) & np.isfinite(errors), errors, np.nan)

    def with_needless_differences_dropped(self, fit: JointFit) -> JointFit:
        """A constant becomes common unless its differences pay for themselves, by Schwarz's criterion (BIC)."""
        price = (len(self.rows) - 1) * math.log(max(self.counts.sum(), 3))
        with np.errstate(all="ignore"):
            weights = np.nan_to_num(self.standard_errors(fit) ** -2, posinf=0) + 1e-300
            means = np.average(fit.values, axis=0, weights=weights / weights.max(axis=0))
            order = np.argsort((weights * (fit.values - means) ** 2).sum(axis=0), kind="stable")
        for place in order.tolist():
            values, is_common = fit.values.copy(), fit.is_common.copy()
            values[:, place], is_common[place] = np.quantile(values[:, place], 0.5, method="lower"), True
            trial = self.refitted(fit._replace(values=values, is_common=is_common))
            fit = trial if self.deviance(trial) < self.deviance(fit) + price else fit
        return fit

    def with_common_constants_rounded(self, fit: JointFit) -> JointFit:
        """One by one, while those still free make up for it."""
        held = np.zeros(len(fit.free), bool)
        for place in np.flatnonzero(fit.is_common).tolist():
            held[place], allowed = True, self.deviance(fit) + _ROUNDING_BUDGET
            value, error = float(fit.values[0, place]), self.standard_errors(fit)[0, place]
            for rounded in dict.fromkeys([math.copysign(1.0, value), *(to_digits(value, n) for n in range(1, 16))]):
                if not abs(rounded - value) > max(error, 1e-9 * abs(value)):
                    trial = fit._replace(values=np.where(np.arange(len(held)) == place, rounded, fit.values))
                    if self.deviance(trial := self.refitted(trial, held)) <= allowed:
                        fit = trial
                        break
        return fit
