"""The tables of a stochastic unloading episode."""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.errors import InputError
from terminal_gym.live import state as live_state
from terminal_gym.live.problem import Names
from terminal_gym.live.state import CARRY, MOVE, QUAY, STACK, VEHICLE
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.quay_crane import state as quay
from terminal_gym.problems.unloading import state as deterministic
from terminal_gym.problems.unloading.instance import NOMINAL, UnloadingInstance
from terminal_gym.problems.unloading.state import Sizes

CONTAINER = record(counts="block task")
# A task is `blocked` if another crane's task is in its way. Choosing it makes the crane wait.
CANDIDATE = record(counts="job", flags="blocked", base=quay.CANDIDATE)


class LiveUnloadingState(NamedTuple):
    """The first thirteen tables are the deterministic problem's, so that its quay kernels run on this state.

    live/state.py has the last six. Containers are listed task by task. Under a plan, a task's `start` only ranks it
    among the other tasks.
    """

    vessel: Table  # ()
    tasks: Table
    links: Table
    cranes: Table
    windows: Table
    clear_at: Table
    bays: Table
    ready: Table
    containers: Table
    times: Table
    cases: Table
    serves: Table
    set_up: Table
    sim: Table
    stages: Table
    machines: Table
    hidden: Table
    work: Table
    candidates: Table


def live_sizes(sizes: Sizes) -> Sizes:
    """Return the deterministic problem's sizes, with room for a yard crane to choose among all trucks or wait."""
    return sizes._replace(rows=max(sizes.rows, sizes.trucks + 1))


def allocate(sizes: Sizes) -> LiveUnloadingState:
    shared = deterministic.allocate(sizes)._asdict() | {
        "cranes": np.zeros(sizes.cranes, quay.CRANE),
        "containers": np.zeros(sizes.containers, CONTAINER),
        **live_state.allocate(
            sizes.containers, 3, sizes.cranes + sizes.trucks + sizes.yard_cranes, sizes.rows, CANDIDATE
        ),
    }
    return LiveUnloadingState(*map(shared.__getitem__, LiveUnloadingState._fields))


def nominal(instance: UnloadingInstance) -> UnloadingInstance:
    """Return the instance without its scenarios. Raises InputError if a crane's time window closes."""
    if instance.has_windows:
        raise InputError(
            f"{instance.name}: a crane that withdraws might not finish in time, so stochastic environments refuse it"
        )
    return instance.cases[NOMINAL] if instance.scenarios else instance


def names(instance: UnloadingInstance) -> Names:
    """Return the instance's containers and machines, in the order of the state's tables."""
    fleets = {"quay": [crane.id for crane in instance.cranes], "truck": instance.truck_ids}
    if instance.yard_fleet:
        fleets["yard"] = [crane.id for crane in instance.yard_fleet]
    return Names(instance.in_task_order, fleets)


def describe(instance: UnloadingInstance, state: LiveUnloadingState, row: int) -> str:
    """Say what a candidate action would have the deciding machine do."""
    candidate, stage = state.candidates[row], state.machines[state.sim["deciding"]]["stage"]
    if stage != QUAY:
        return f"{'takes' if stage == VEHICLE else 'stacks'} container {instance.in_task_order[candidate['job']].id}"
    task = instance.tasks[candidate["task"]]
    return f"{'waits for' if candidate['blocked'] else 'works'} task {task.id} in bay {task.bay}"


def location(instance: UnloadingInstance, state: LiveUnloadingState, index: int) -> str | None:
    """Return the id of the place to which a machine's action takes it, or None."""
    stage, action, job = state.machines[index][["stage", "action", "job"]].tolist()
    if stage == QUAY:
        return str(state.cranes[index]["bay"])
    return (
        instance.in_task_order[job].block if action in (CARRY, STACK) or (action == MOVE and stage != VEHICLE) else None
    )


def load_plan(instance: UnloadingInstance, state: LiveUnloadingState, plan: Result) -> None:
    """Write each task's planned start into the state, so that conflicting tasks keep the plan's order."""
    starts = {operation.job: operation.start for operation in plan.operations if operation.stage == "quay"}
    firsts = instance.task_cuts[:-1]
    state.tasks["start"][: len(firsts)] = [starts[instance.in_task_order[first].id] for first in firsts]
