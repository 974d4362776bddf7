"""The unloading instance: a quay side whose containers go by truck, and perhaps yard crane, into the yard."""

from functools import cached_property
from itertools import accumulate
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_HORIZON, MAX_JOBS, MAX_MACHINES
from terminal_gym.base.schema import HandlingTime, Id, Model, counted, require_unique, whole, whole_number
from terminal_gym.errors import InputError, quote
from terminal_gym.model.equipment import Fleet, TimeTable, fleet_ids, is_empty_fleet, look_up, require_time
from terminal_gym.problems.quay_crane.instance import QuaySide

NOMINAL = "nominal"
DEFAULT_P = 0.15
MAX_SCENARIOS = 1000

Criterion = Literal["p_robust", "minimax"]
Tolerance = Annotated[float, Field(ge=0, le=1000, strict=True)]


class Times(Model):
    id: Id
    quay_time: HandlingTime
    truck_time: HandlingTime
    yard_time: HandlingTime


class Container(Times):
    task: Id
    block: Id | None = None


class YardCrane(Model):
    id: Id
    blocks: Annotated[tuple[Id, ...], counted("blocks", MAX_BAYS, least=0)]


class Scenario(Model):
    """Other times for every container. `best` fixes the makespan that regret is measured against."""

    id: Id
    best: Annotated[int, whole(1, MAX_HORIZON)] | None = None
    containers: Annotated[tuple[Times, ...], counted("containers", MAX_JOBS, least=0)]


def _yard_fleet(value: Any) -> Any:
    if is_empty_fleet(value):
        raise InputError("the fleet is empty; leave the field out for a yard without cranes")
    if isinstance(value, list | tuple):
        listed = Annotated[tuple[YardCrane, ...], counted("yard cranes", MAX_MACHINES)]
        return TypeAdapter(listed).validate_python(value)
    return None if value is None else whole_number(value, 1, MAX_MACHINES)


class UnloadingInstance(QuaySide):
    problem: Literal["unloading"]
    trucks: Fleet
    containers: Annotated[tuple[Container, ...], counted("containers", MAX_JOBS)]
    yard_cranes: Annotated[int | tuple[YardCrane, ...] | None, BeforeValidator(_yard_fleet)] = None
    yard_setup: TimeTable | None = None
    scenarios: Annotated[tuple[Scenario, ...], counted("scenarios", MAX_SCENARIOS, least=0)] | None = None
    nominal_best: Annotated[int, whole(1, MAX_HORIZON)] | None = None
    criterion: Criterion | None = None
    p: Tolerance | None = None

    @model_validator(mode="after")
    def _consistent_unloading(self) -> Self:
        require_unique("containers", (container.id for container in self.containers))
        for position, container in enumerate(self.containers):
            if container.task not in self.task_index:
                raise InputError(f"{_place(position, container)}: unknown task {quote(container.task)}")
        for position, (task, own) in enumerate(zip(self.tasks, self.task_containers, strict=True)):
            if not own:
                raise InputError(f"tasks[{position}]: task {quote(task.id)} has no containers")
        self._check_yard()
        self._check_scenarios()
        return self

    def _check_yard(self) -> None:
        if self.yard_cranes is None:
            if self.yard_setup:
                raise InputError("yard_setup: there are no yard_cranes to set up")
            return
        if len(self.blocks) > MAX_BAYS:
            raise InputError(f"containers: {len(self.blocks):,} blocks pass the limit of {MAX_BAYS:,}")
        require_unique("yard_cranes", (crane.id for crane in self.yard_fleet))
        served = {block for crane in self.yard_fleet for block in crane.blocks}
        for position, container in enumerate(self.containers):
            if container.block is None:
                raise InputError(f"{_place(position, container)}: missing field: block")
            if container.block not in served:
                raise InputError(f"{_place(position, container)}: no yard crane serves block {quote(container.block)}")
        for reach in dict.fromkeys(crane.blocks for crane in self.yard_fleet):
            used = [block for block in self.blocks if block in reach]
            for first in used:
                for second in used:
                    require_time("yard_setup", self.yard_setup or {}, first, second)

    def _check_scenarios(self) -> None:
        if not self.scenarios:
            for name in ("criterion", "p", "nominal_best"):
                if getattr(self, name) is not None:
                    raise InputError(f"{name}: the instance has no scenarios")
            return
        if self.has_windows:
            raise InputError("scenarios: a crane that withdraws might not finish its tasks in every scenario")
        require_unique("scenarios", (scenario.id for scenario in self.scenarios))
        known = {container.id for container in self.containers}
        for position, scenario in enumerate(self.scenarios):
            place = f"scenarios[{position}] (id {quote(scenario.id)})"
            if scenario.id == NOMINAL:
                raise InputError(f"{place}: this id is kept for the containers' own times")
            require_unique(f"scenarios[{position}].containers", (times.id for times in scenario.containers))
            listed = {times.id for times in scenario.containers}
            for stranger in sorted(listed - known):
                raise InputError(f"{place}: unknown container {quote(stranger)}")
            for missing in (container.id for container in self.containers if container.id not in listed):
                raise InputError(f"{place}: missing times for container {quote(missing)}")

    @cached_property
    def task_containers(self) -> list[list[int]]:
        """For each task, its containers' positions in the order of lifting."""
        own: list[list[int]] = [[] for _ in self.tasks]
        for position, container in enumerate(self.containers):
            own[self.task_index[container.task]].append(position)
        return own

    @cached_property
    def in_task_order(self) -> list[Container]:
        return [self.containers[position] for own in self.task_containers for position in own]

    @cached_property
    def task_cuts(self) -> list[int]:
        """Task t has the containers from `task_cuts[t]` up to `task_cuts[t + 1]` of `in_task_order`."""
        return list(accumulate(map(len, self.task_containers), initial=0))

    @cached_property
    def least_durations(self) -> list[int]:
        """Each task's time if a truck is always there."""
        return [sum(self.containers[position].quay_time for position in own) for own in self.task_containers]

    @cached_property
    def truck_ids(self) -> tuple[str, ...]:
        return fleet_ids(self.trucks, "T")

    @cached_property
    def blocks(self) -> tuple[str, ...]:
        """The blocks that containers go to."""
        return tuple(dict.fromkeys(container.block for container in self.containers if container.block is not None))

    @cached_property
    def yard_fleet(self) -> tuple[YardCrane, ...]:
        """Empty without yard cranes. Those given as a count serve every block."""
        if isinstance(self.yard_cranes, int):
            return tuple(YardCrane(id=name, blocks=self.blocks) for name in fleet_ids(self.yard_cranes, "YC"))
        return self.yard_cranes or ()

    def setup_time(self, first: str | None, second: str | None) -> int:
        """Between two blocks. It is 0 for a pair that no crane serves, which the table may leave out."""
        return look_up(self.yard_setup or {}, first or "", second or "") or 0

    @property
    def minimax(self) -> bool:
        return self.criterion == "minimax"

    @property
    def tolerance(self) -> float:
        return DEFAULT_P if self.p is None else self.p

    @cached_property
    def cases(self) -> dict[str, "UnloadingInstance"]:
        """The nominal times and each scenario's, by id, as instances without scenarios."""
        plain = self.model_copy(update=dict.fromkeys(("scenarios", "nominal_best", "criterion", "p")))
        cases = {NOMINAL: plain}
        for scenario in self.scenarios or ():
            times = {one.id: one.to_dict() for one in scenario.containers}
            containers = [container.model_copy(update=times[container.id]) for container in self.containers]
            cases[scenario.id] = plain.model_copy(update={"containers": containers})
        return cases

    @cached_property
    def given_bests(self) -> list[int | None]:
        """In the order of `cases`."""
        return [self.nominal_best, *(scenario.best for scenario in self.scenarios or ())]


def _place(position: int, container: Container) -> str:
    return f"containers[{position}] (id {quote(container.id)})"
