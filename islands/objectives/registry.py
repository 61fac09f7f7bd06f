"""The objectives by name."""

from islands.config.settings import Settings
from islands.objectives.classification.objective import Classification
from islands.objectives.dynamic.objective import Dynamic
from islands.objectives.interface import Objective
from islands.objectives.own_fitness.objective import OwnFitness
from islands.objectives.regression import Regression

OBJECTIVES: dict[str, Objective] = {
    each.name: each for each in (Regression(), Classification(), OwnFitness(), Dynamic())
}


def objective_of(settings: Settings) -> Objective:
    return OBJECTIVES[settings.objective_name]
