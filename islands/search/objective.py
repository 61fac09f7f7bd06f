"""What a search needs to know of its objective. `objectives/` adds how formulas are finished and reported."""

import math
from collections.abc import Sequence

from islands.config.settings import Settings
from islands.problem.search_problem import Problem, problem_for
from islands.problem.task import Task
from islands.search.noise_updates import EXACT


class SearchObjective:
    """As it stands it is least squares. Other objectives override it."""

    error_name, error_label = "rmse", "RMSE"  # in keys, and in words
    exact_error = EXACT  # an island's error below which nothing is left to gain

    def problems(self, task: Task, settings: Settings) -> list[Problem]:
        """Return what the islands search for. Each problem gets its own archipelago."""
        return [problem_for(task, settings, hole) for hole in range(len(task.holes) or 1)]

    def errors(self, task: Task, by_problem: Sequence[Sequence[float]], scale: float) -> list[float]:
        """Turn the islands' errors, for each of a task's problems, into one list in the user's terms."""
        return [math.sqrt(error) * task.search_spread * scale for error in by_problem[0]]
