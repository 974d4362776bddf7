"""Turns a port state into a result, and its candidate actions into words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from terminal_gym.base.resources import without_collection
from terminal_gym.live.state import NONE
from terminal_gym.model.result import Operation, Result, known_operations
from terminal_gym.problems.port import dynamics, forks
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.parts import CYCLES
from terminal_gym.problems.port.state import (
    BERTHED,
    DEPARTED,
    DISCHARGE,
    LOAD,
    RETRIEVE,
    STACKING,
    WHICH_BERTH,
    WHICH_BLOCK,
    WHICH_CALL,
    WHICH_CRANE,
    PortState,
)

# Each vehicle stage, with the crane operations whose end starts it and whose start ends it.
_TRIPS = (("carry_in", DISCHARGE, STACKING), ("carry_out", RETRIEVE, LOAD))


def machine_ids(instance: PortInstance) -> list[str]:
    """Return the ids of a state's machines, in its order."""
    return [*instance.quay_cranes, *instance.vehicle_ids, *instance.yard_cranes, *(one.id for one in instance.berths)]


def result(instance: PortInstance, state: PortState) -> Result:
    """Return the result so far: the operations that have ended, the ships at their berths, and any breakdowns."""
    sim, names = state.sim, machine_ids(instance)
    fields: dict[str, Any] = {}
    if breakdowns := forks.breakdowns(instance, state):
        fleets = ("quay", "vehicle", "yard")
        borders = [sim["quay_cranes"], sim["first_yard_crane"]]
        stages = [fleets[fleet] for fleet in np.searchsorted(borders, range(len(names)), "right")]
        fields["breakdowns"] = [
            {"stage": stages[machine], "resource": names[machine], "start": start, "end": end}
            for machine, start, end in breakdowns
        ]
    with without_collection():
        operations = [one for stage in _stages(instance, state, np.array(names, object)) for one in stage]
        return Result.of(instance, operations, dynamics.bound(state), **fields)


def _stages(instance: PortInstance, state: PortState, machines: Any) -> Iterator[list[Operation]]:
    sim, calls = state.sim, state.calls[: len(instance.calls)]
    berthed = np.flatnonzero(calls["status"] >= BERTHED)
    ends = np.where(calls["status"] == DEPARTED, calls["departed_at"], sim["now"])
    jobs, berths = [instance.calls[index].id for index in berthed], machines[sim["first_berth"] + calls["berth"]]
    yield known_operations("berth", jobs, berths[berthed], calls["berthed_at"][berthed], ends[berthed])

    ids, containers = np.array(instance.container_ids, object), state.containers[: sim["containers"]]
    starts, ends = containers["starts"], containers["ends"]
    locations = np.array([{"location": block.id} for block in instance.blocks], object)
    for stage, name in enumerate(CYCLES):
        done = np.flatnonzero((starts[:, stage] != NONE) & (ends[:, stage] != NONE))
        details = locations[containers["block"][done]] if stage in (STACKING, RETRIEVE) else None
        cranes = machines[containers["cranes"][done, stage]]
        yield known_operations(name, ids[done], cranes, starts[done, stage], ends[done, stage], details)
    for leg, (name, before, after) in enumerate(_TRIPS):
        done = np.flatnonzero((containers["vehicles"][:, leg] != NONE) & (starts[:, after] != NONE))
        # Under congestion, the travel time no longer tells when a vehicle joined the block's queue.
        slowed = sim["congestion"] > 0 and after == STACKING
        reached = [{"reached": time} for time in containers["reached"][done, leg].tolist()] if slowed else None
        vehicles = machines[containers["vehicles"][done, leg]]
        yield known_operations(name, ids[done], vehicles, ends[done, before], starts[done, after], reached)


def describe(instance: PortInstance, state: PortState, row: int) -> str:
    """Say in words what candidate `row` would do."""
    (kind, chosen), (target, vehicle) = state.sim[["choosing", "chosen"]].tolist(), state.candidates[row].tolist()
    if kind == WHICH_BLOCK:
        return f"container {instance.container_ids[chosen]} goes to {instance.blocks[target].id}"
    if kind == WHICH_CALL:
        return f"{instance.calls[target].id} berths next"
    if kind == WHICH_BERTH:
        return f"{instance.calls[chosen].id} takes {instance.berths[target].id}"
    if target == NONE:
        return "the idle vehicles wait"
    name, place = machine_ids(instance)[vehicle], instance.places[target]
    if kind == WHICH_CRANE:
        return f"{name} takes a load from {instance.blocks[chosen].id} to {place}"
    return f"{name} fetches a {'discharge' if target < len(instance.quay_cranes) else 'load'} from {place}"
