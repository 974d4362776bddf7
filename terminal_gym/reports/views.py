"""Chooses how to show a schedule: with the problem's `report` module where it has one, or else with defaults."""

import pkgutil
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import Any

from terminal_gym.formats.work_lists.layout import job_fields
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.model.timeline import Timeline, plain_timeline, with_breakdowns
from terminal_gym.registry import find_problem
from terminal_gym.reports.panels import Panels
from terminal_gym.reports.scene import Scene, queues, with_downtime
from terminal_gym.reports.side_view import SideView

MAX_DETAILED = 2500  # operations, in a schedule that also has panels


class Views:
    """The timeline, scene and charts of one schedule, each built on first use."""

    def __init__(self, instance: Instance, result: Result) -> None:
        instance = instance.as_realised()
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

    @cached_property
    def panels(self) -> Panels | None:
        """The problem's summary of the schedule over time, if it has one."""
        custom = self._report.get("panels")
        return custom(self.instance, self.result) if custom else None

    @cached_property
    def job_columns(self) -> dict[str, dict[str, Any]]:
        """The columns that a work list shows beside each job's operations. By default, they are the job's fields."""
        shown, custom = job_fields(self.problem, self.instance), self._report.get("job_columns")
        return custom(self.instance, shown) if custom else shown

    @cached_property
    def side_view(self) -> SideView | None:
        """The ship's work by bay, if the instance says what is on deck and what is in the hold."""
        custom = self._report.get("side_view")
        return custom(self.instance, self.result) if custom else None

    @property
    def detailed(self) -> bool:
        """Whether to show every operation, in a Gantt chart and a playback. Panels stand in for those if it is long."""
        return "panels" not in self._report or len(self.result.operations) <= MAX_DETAILED

    @property
    def chart(self) -> Callable[..., None] | None:
        """The problem's own function for drawing a schedule, if it has one."""
        return pkgutil.resolve_name(self.problem.plot) if self.problem.plot else None

    @property
    def own_view(self) -> Callable[..., None] | None:
        """The function that draws a report's overview: the `report` module's `draw_view`, or else `chart`.

        A report with panels needs no `chart` as well.
        """
        return self._report.get("draw_view") or (None if "panels" in self._report else self.chart)
