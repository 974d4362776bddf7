"""The ways to show one schedule: the problem's own where its `report` module has them, and else general ones."""

import pkgutil
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import Any

from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.model.timeline import Timeline, plain_timeline, with_breakdowns
from terminal_gym.registry import find_problem
from terminal_gym.reports.scene import Scene, queues, when_broken


class Views:
    def __init__(self, instance: Instance, result: Result) -> None:
        self.problem = find_problem(instance.problem)
        self.instance, self.result = self.problem.in_mode(instance, result.model_extra or {}), result
        self._own: dict[str, Any] = vars(import_module(self.problem.report)) if self.problem.report else {}

    @cached_property
    def timeline(self) -> Timeline:
        own = self._own.get("timeline")
        work = own(self.instance, self.result) if own else plain_timeline(self.result.operations)
        return with_breakdowns(work, self.result)

    @cached_property
    def scene(self) -> Scene:
        own = self._own.get("scene")
        scene = own(self.instance, self.result) if own else queues(self.timeline)
        return scene._replace(actors=[when_broken(actor, self.timeline) for actor in scene.actors])

    @property
    def chart(self) -> Callable[..., None] | None:
        return pkgutil.resolve_name(self.problem.plot) if self.problem.plot else None

    @property
    def own_view(self) -> Callable[..., None] | None:
        """What a report shows beside its Gantt chart."""
        return self._own.get("draw_view") or self.chart
