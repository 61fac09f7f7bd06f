"""When the driver revises the noise model, and how much validation the rows call for."""

from islands.problem.folds import LEAST_VALIDATED_ROWS
from islands.problem.noise_model import NoiseModel, noise_of
from islands.problem.search_problem import Problem
from migration.archive import Archive

_AMPLE_ROWS = 500  # independent ones; with more, a formula is ever less likely to fit by chance
_CLEAN = 1e-3  # an error, over the target's variance, that leaves little noise to fit
_LEAST_EFFORT = 0.1
EXACT = 5e-13  # all that float32 leaves


def _validation_effort(rows: int, correlation_time: float, error: float) -> float:
    if rows < LEAST_VALIDATED_ROWS or error < EXACT:
        return 0.0
    ample = _AMPLE_ROWS if error > _CLEAN else _AMPLE_ROWS / 5
    return round(min(max(ample * correlation_time / rows, _LEAST_EFFORT), 1.0), 1)


def first_noise_model(problem: Problem) -> NoiseModel:
    return NoiseModel(validation_effort=_validation_effort(len(problem.target), 1.0, 1.0))


def revised(problem: Problem, archive: Archive, current: NoiseModel, epoch: int, lead: int) -> NoiseModel | None:
    """A new noise model, after epochs 1, 2, 4, 8... It holds from `lead` epochs later."""
    if epoch.bit_count() > 1 or not (archive.front and problem.settings.models_noise):
        return None
    noise = noise_of(problem, [*archive.front, *archive.pool])
    effort = _validation_effort(len(problem.target), noise.correlation_time, archive.front[-1].error)
    new = NoiseModel(epoch + lead, noise.weights, noise.correlation_time, effort)
    is_same = new.weights is None and current.weights is None and new[2:] == current[2:]
    return None if is_same else new
