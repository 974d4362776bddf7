"""The unloading instance: a quay side, its containers, and the trucks and yard cranes that take them to the yard."""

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
    """The three handling times of one container, in the instance's unit.

    Attributes:
        id: The container's name, unique among the containers.
        quay_time: The time that a quay crane needs to lift the container.
        truck_time: The time that a truck needs between the quay and the yard, one way.
        yard_time: The time needed to stack the container.
    """

    id: Id
    quay_time: HandlingTime
    truck_time: HandlingTime
    yard_time: HandlingTime


class Container(Times):
    """A container to unload, with its nominal handling times.

    Attributes:
        task: The id of the container's task. A task's containers are lifted in the order listed.
        block: The yard block to which the container goes. It is required if there are yard cranes.
    """

    task: Id
    block: Id | None = None


class YardCrane(Model):
    """A crane that takes containers off trucks and stacks them.

    Attributes:
        id: The crane's name, unique among the yard cranes.
        blocks: The blocks that the crane serves.
    """

    id: Id
    blocks: Annotated[tuple[Id, ...], counted("blocks", MAX_BAYS, least=0)]


class Scenario(Model):
    """An alternative set of handling times, for robust unloading.

    Attributes:
        id: The scenario's name, unique among the scenarios. "nominal" is reserved.
        best: The makespan against which regret is measured. If it is None, each solver finds its own.
        containers: The times of every container in this scenario.
    """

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
    """An instance of unloading: a vessel's containers, and the machines that move them into the yard.

    The other fields are those of `QuaySide`. docs/problems/unloading.md and docs/problems/robust-unloading.md give the
    rules.

    Attributes:
        problem: Always "unloading".
        trucks: The trucks' ids, or a number of trucks, which are then named T1, T2 and so on.
        containers: The containers. Every task needs at least one.
        yard_cranes: The yard cranes, or a number of cranes, which are named YC1, YC2 and so on and serve every block.
            With None, a container is stacked without waiting for a crane.
        yard_setup: A yard crane's set-up times as `{block: {block: time}}`, for each pair of blocks that one crane
            serves.
        scenarios: Alternative handling times, in all of which one plan must do well. They cannot be combined with a
            time window that closes.
        nominal_best: With scenarios, the best makespan under the containers' own times.
        criterion: With scenarios, the objective: "p_robust", which is the default, or "minimax".
        p: With scenarios, the fraction by which a makespan may exceed its scenario's best. None means 0.15.
    """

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
        for position, (task, positions) in enumerate(zip(self.tasks, self.task_containers, strict=True)):
            if not positions:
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
        for crane_blocks in dict.fromkeys(crane.blocks for crane in self.yard_fleet):
            used = [block for block in self.blocks if block in crane_blocks]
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
                raise InputError(f"{place}: this id is reserved for the containers' own times")
            require_unique(f"scenarios[{position}].containers", (times.id for times in scenario.containers))
            listed = {times.id for times in scenario.containers}
            for unknown in sorted(listed - known):
                raise InputError(f"{place}: unknown container {quote(unknown)}")
            for missing in (container.id for container in self.containers if container.id not in listed):
                raise InputError(f"{place}: missing times for container {quote(missing)}")

    @cached_property
    def task_containers(self) -> list[list[int]]:
        """For each task, the positions in `containers` of its containers, in the order of lifting."""
        positions: list[list[int]] = [[] for _ in self.tasks]
        for position, container in enumerate(self.containers):
            positions[self.task_index[container.task]].append(position)
        return positions

    @cached_property
    def in_task_order(self) -> list[Container]:
        """The containers task by task, each task's in the order of lifting."""
        return [self.containers[position] for positions in self.task_containers for position in positions]

    @cached_property
    def task_cuts(self) -> list[int]:
        """The tasks' borders in `in_task_order`: task t has the slice `task_cuts[t]:task_cuts[t + 1]`."""
        return list(accumulate(map(len, self.task_containers), initial=0))

    @cached_property
    def least_durations(self) -> list[int]:
        """Each task's duration if its crane never waits for a truck."""
        return [
            sum(self.containers[position].quay_time for position in positions) for positions in self.task_containers
        ]

    @cached_property
    def truck_ids(self) -> tuple[str, ...]:
        """The trucks' ids, whether `trucks` lists them or counts them."""
        return fleet_ids(self.trucks, "T")

    @cached_property
    def blocks(self) -> tuple[str, ...]:
        """The blocks to which containers go, in order of first appearance."""
        return tuple(dict.fromkeys(container.block for container in self.containers if container.block is not None))

    @cached_property
    def yard_fleet(self) -> tuple[YardCrane, ...]:
        """The yard cranes, whether `yard_cranes` lists them or counts them. It is empty if there are none."""
        if isinstance(self.yard_cranes, int):
            return tuple(YardCrane(id=name, blocks=self.blocks) for name in fleet_ids(self.yard_cranes, "YC"))
        return self.yard_cranes or ()

    def setup_time(self, first: str | None, second: str | None) -> int:
        """Return a yard crane's set-up time from block `first` to block `second`.

        The table may leave out a pair of blocks that no crane serves together. The time is then 0.
        """
        return look_up(self.yard_setup or {}, first or "", second or "") or 0

    @property
    def minimax(self) -> bool:
        """Whether the objective is the greatest makespan in any scenario."""
        return self.criterion == "minimax"

    @property
    def tolerance(self) -> float:
        """The value of `p`, or its default."""
        return DEFAULT_P if self.p is None else self.p

    @cached_property
    def cases(self) -> dict[str, "UnloadingInstance"]:
        """An instance without scenarios for each set of times, by id: first "nominal", and then each scenario."""
        plain = self.model_copy(update=dict.fromkeys(("scenarios", "nominal_best", "criterion", "p")))
        cases = {NOMINAL: plain}
        for scenario in self.scenarios or ():
            times = {entry.id: entry.to_dict() for entry in scenario.containers}
            containers = [container.model_copy(update=times[container.id]) for container in self.containers]
            cases[scenario.id] = plain.model_copy(update={"containers": containers})
        return cases

    @cached_property
    def given_bests(self) -> list[int | None]:
        """The best makespan that the instance gives for each of `cases`, in order, or None where it gives none."""
        return [self.nominal_best, *(scenario.best for scenario in self.scenarios or ())]


def _place(position: int, container: Container) -> str:
    return f"containers[{position}] (id {quote(container.id)})"
