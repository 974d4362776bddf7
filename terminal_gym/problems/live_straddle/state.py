"""The tables of a stochastic straddle-carrier episode."""

from typing import Any, NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.live import state as live_state
from terminal_gym.live.problem import Names
from terminal_gym.live.state import CARRY, MOVE, NONE, VEHICLE
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.straddle_dual_cycle import state as deterministic
from terminal_gym.problems.straddle_dual_cycle.checker import location_of
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.state import Sizes

# A carrier may take any of a crane's next three unclaimed containers: those that have no carrier yet.
DEPTH = 3
NEAREST_SLOTS = 4

# A container. Its hand-over is estimated to be possible from `opens_at`, and to delay the crane after `needed_at`.
BOX = record(
    "work_after opens_at needed_at",
    counts="crane origin quay_time trip least_approach follower slot",
    flags="is_export",
)
CRANE = record(
    "work finish",
    "broke_at repaired_at",  # the first breakdown since its lift began, and the last repair
    counts="first oldest "  # its first container, and its first that is not yet both lifted and handed over
    "lifting entering buffered "  # the next container to lift, the next to enter the buffer, and the one in it
    "first_unclaimed second_unclaimed third_unclaimed "
    "export later_export",  # its next two unclaimed exports
    flags="loads unloads",
)
# `job` is a container or a slot. `skips` counts the crane's unclaimed containers that come before that container.
CANDIDATE = record(counts="job skips")


class LiveStraddleState(NamedTuple):
    """The deterministic problem's `load` and `draw` fill the first nine tables. live/state.py has the last six."""

    vessel: Table  # ()
    containers: Table
    cranes: Table
    slots: Table
    nearest_first: Table
    starts: Table
    ends: Table
    runs: Table
    to_slot: Table
    slot_grid: Table  # (3, slots): each slot's x and y as travel times, and its rank from the farthest (NONE if taken)
    rivals: Table  # (carriers,), scratch space for where and when the other carriers become free
    sim: Table
    stages: Table
    machines: Table
    hidden: Table
    work: Table
    candidates: Table


def live_sizes(sizes: Sizes) -> Sizes:
    """Return the deterministic problem's sizes, with room for this environment's candidate actions."""
    return sizes._replace(rows=max(DEPTH * sizes.cranes + 1, NEAREST_SLOTS + 2 * sizes.cranes))


def allocate(sizes: Sizes) -> LiveStraddleState:
    shared = deterministic.allocate(sizes)._asdict() | {
        "vessel": np.zeros((), record(reals="pace", base=deterministic.VESSEL)),
        "containers": np.zeros(sizes.containers, BOX),
        "slot_grid": np.zeros((3, sizes.slots), np.int32),
        "rivals": np.zeros(sizes.carriers, record("end", reals="x y free_at")),
        "cranes": np.zeros(sizes.cranes, CRANE),
        **live_state.allocate(sizes.containers, 2, sizes.cranes + sizes.carriers, sizes.rows, CANDIDATE),
    }
    return LiveStraddleState(*map(shared.__getitem__, LiveStraddleState._fields))


def names(instance: StraddleInstance) -> Names:
    """Return the instance's containers and machines, in the order of the state's tables."""
    return Names(instance.containers, {"quay": instance.cranes, "carrier": instance.carrier_ids})


def describe(instance: StraddleInstance, state: LiveStraddleState, row: int) -> str:
    """Say what a candidate action would have the deciding machine do."""
    chosen, job = state.candidates[row]["job"], state.machines[state.sim["deciding"]]["job"]
    if job != NONE:
        return f"takes {instance.containers[job].id} to {instance.slots[chosen]}"
    container = instance.containers[chosen]
    return f"goes for {container.kind} {container.id} of {container.crane}"


def details(instance: StraddleInstance, state: LiveStraddleState, job: int, stage: int) -> dict[str, Any]:
    """Return the further fields of an operation in the result: a trip's location in the yard."""
    if stage != VEHICLE:
        return {}
    return {"location": instance.containers[job].location or instance.slots[state.containers[job]["slot"]]}


def location(instance: StraddleInstance, state: LiveStraddleState, index: int) -> str | None:
    """Return the id of the place to which a machine's action takes it, or None."""
    action, job = state.machines[index]["action"], state.machines[index]["job"]
    container = instance.containers[job]
    if action == CARRY:
        return container.crane if container.is_export else instance.slots[state.containers[job]["slot"]]
    return container.origin if action == MOVE else None


def load_plan(instance: StraddleInstance, state: LiveStraddleState, plan: Result) -> None:
    """Write the plan's slot for each import into the state."""
    slots = {name: index for index, name in enumerate(instance.slots)}
    chosen = {one.job: slots.get(location_of(one), NONE) for one in plan.operations if one.stage == "carrier"}
    state.containers["slot"][: len(chosen)] = [chosen[container.id] for container in instance.containers]
