"""Chooses how to show a schedule: with the problem's `report` module where it has one, or else with defaults."""

import pkgutil
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import Any

from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.model.timeline import Timeline, plain_timeline, with_breakdowns
from terminal_gym.registry import find_problem
from terminal_gym.reports.scene import Scene, queues, with_downtime


class Views:
    """The timeline, scene and charts of one schedule, each built on first use."""

    def __init__(self, instance: Instance, result: Result) -> None:
        self.problem = find_problem(instance.problem)
        self.instance, self.result = self.problem.in_mode(instance, result.model_extra or {}), result
        self._report: dict[str, Any] = vars(import_module(self.problem.report)) if self.problem.report else {}

    @cached_property
    def timeline(self) -> Timeline:
        """Each machine's activities, including its breakdowns."""
        custom = self._report.get("timeline")
        work = custom(self.instance, self.result) if custom else plain_timeline(self.result.operations)
        return with_breakdowns(work, self.result)

    @cached_property
    def scene(self) -> Scene:
        """The places and actors for the playback."""
        custom = self._report.get("scene")
        scene = custom(self.instance, self.result) if custom else queues(self.timeline)
        return scene._replace(actors=[with_downtime(actor, self.timeline) for actor in scene.actors])

    @property
    def chart(self) -> Callable[..., None] | None:
        """The problem's own function for drawing a schedule, if it has one."""
        return pkgutil.resolve_name(self.problem.plot) if self.problem.plot else None

    @property
    def own_view(self) -> Callable[..., None] | None:
        """The function that draws a report's overview: the `report` module's `draw_view`, or else `chart`."""
        return self._report.get("draw_view") or self.chart
