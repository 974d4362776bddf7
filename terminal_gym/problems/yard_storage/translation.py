"""Converts between the state's tables and instances, results and descriptions of actions."""

from itertools import accumulate
from typing import Any

from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.yard_storage import dynamics
from terminal_gym.problems.yard_storage.instance import Bay, YardStorageInstance, millimetres, stacks_of
from terminal_gym.problems.yard_storage.precompute import prepare
from terminal_gym.problems.yard_storage.state import (
    BAYS,
    CARRIERS,
    JOBS,
    MOVE,
    NONE,
    REHANDLE,
    REHANDLES,
    STAGES,
    Sizes,
    YardState,
    sizes_for,
)

# Each field of the state, in millimetres, with the instance's field that gives it in metres.
_MEASURES = {
    "length": "container_length",
    "height": "container_height",
    "travel_speed": "travel_speed",
    "hoist_speed": "hoist_speed",
}
_LOCATION_FIELDS = ["x", "y", "stacks", "height"]
_CONTAINER_FIELDS = ["origin", "arrival", "destination", "due", "initial_stack", "initial_tier"]


def sizes(instance: YardStorageInstance) -> Sizes:
    return sizes_for(
        stations=[station.slots for station in instance.stations],
        bays=[bay.stacks for bay in instance.bays],
        height=instance.lift_height,
        containers=len(instance.containers),
        arrivals=sum(container.arrival is not None for container in instance.containers),
        departures=sum(container.due is not None for container in instance.containers),
        carriers=len(instance.carrier_ids),
    )


def load(instance: YardStorageInstance, state: YardState) -> None:
    """Write an instance into a state."""
    yard, locations = state.yard, instance.locations
    for field, name in _MEASURES.items():
        yard[field] = millimetres(getattr(instance, name))
    yard["stations"], yard["locations"] = len(instance.stations), len(locations)
    yard["containers"], yard["carriers"] = len(instance.containers), len(instance.carrier_ids)
    yard["lateness_weight"], yard["block_relocation"] = instance.lateness_weight, instance.minimise == "rehandles"
    state.locations[_LOCATION_FIELDS][: len(locations)] = [
        (millimetres(one.x), millimetres(one.y), stacks_of(one), one.height if isinstance(one, Bay) else 0)
        for one in locations
    ]
    stations: dict[str | None, int] = {station.id: index for index, station in enumerate(instance.stations)}
    stacked = {
        name: (first_stack + offset, tier)
        for location, first_stack in zip(locations, accumulate(map(stacks_of, locations), initial=0), strict=False)
        if isinstance(location, Bay)
        for offset, stack in enumerate(location.contents)
        for tier, name in enumerate(stack, start=1)
    }
    state.containers[_CONTAINER_FIELDS][: len(instance.containers)] = [
        (
            *(stations.get(one.origin, NONE), one.arrival or 0),
            *(stations.get(one.destination, NONE), one.due or 0),
            *stacked.get(one.id, (NONE, 0)),
        )
        for one in instance.containers
    ]
    prepare(state)


def sampled_instance(state: YardState, name: str) -> YardStorageInstance:
    """Return the instance that the generator has sampled into the state."""
    yard = state.yard
    stations: list[dict[str, Any]] = []
    bays: list[dict[str, Any]] = []
    stacks: list[list[int]] = []
    for x, y, count, height in state.locations[_LOCATION_FIELDS][: yard["locations"]].tolist():
        place, contents = {"x": x / 1000, "y": y / 1000}, [list[int]() for _ in range(count)]
        stacks += contents
        if height == 0:
            stations.append({"id": f"S{len(stations) + 1}", **place, "slots": count})
        else:
            bays.append({"id": f"B{len(bays) + 1}", **place, "stacks": count, "height": height, "stacked": contents})
    containers = []
    for number, given in enumerate(state.containers[_CONTAINER_FIELDS][: yard["containers"]].tolist(), start=1):
        origin, arrival, destination, due, stack, _ = given
        containers.append({"id": number})
        if origin == NONE:
            stacks[stack].append(number)  # the generator stacks them in the order of their numbers
        else:
            containers[-1] |= {"origin": stations[origin]["id"], "arrival": arrival}
        if destination != NONE:
            containers[-1] |= {"destination": stations[destination]["id"], "due": due}
    return YardStorageInstance.from_dict(
        {
            "format": YardStorageInstance.newest_format,
            "problem": "yard_storage",
            "name": name,
            "minimise": "rehandles" if yard["block_relocation"] else "cost",
            "lateness_weight": float(yard["lateness_weight"]),
            "carriers": int(yard["carriers"]),
            **{measure: int(yard[field]) / 1000 for field, measure in _MEASURES.items()},
            "stations": stations,
            "bays": bays,
            "containers": containers,
        }
    )


def result(instance: YardStorageInstance, state: YardState) -> Result:
    """Return the moves so far as a result, in the order in which their jobs were chosen."""
    stacks = state.stacks[["location", "number"]].tolist()
    operations = []
    for values in state.moves[: state.yard["moves"]].tolist():
        move = dict(zip(MOVE.names or (), values, strict=True))
        fields = {"uncovers": instance.containers[move["uncovers"]].id} if move["stage"] == REHANDLE else {}
        for side in ("from", "to"):
            location, number = stacks[move[f"{side}_stack"]]
            fields |= {
                f"{side}_location": instance.locations[location].id,
                f"{side}_stack": number,
                f"{side}_level": max(1, move[f"{side}_level"]),
            }
            if move["stage"] != REHANDLE:
                fields |= {name: move[name] for name in (f"{side}_enter", f"{side}_leave")}
        job, carrier = instance.containers[move["container"]].id, instance.carrier_ids[move["carrier"]]
        stage = STAGES[move["stage"]]
        operations.append(
            Operation(job=job, stage=stage, resource=carrier, start=move["start"], end=move["end"], **fields)
        )
    return Result.of(instance, operations, dynamics.bound(state))


def describe(instance: YardStorageInstance, state: YardState, action: int) -> str:
    """Describe a legal action in words."""
    choosing, candidate = state.yard["choosing"], state.candidates[action]
    if choosing == JOBS:
        container = instance.containers[candidate]
        if state.containers[candidate]["stored"]:
            return f"retrieve container {container.id} for {container.destination}"
        return f"store container {container.id} from {container.origin}"
    wanted = state.yard["container"]
    if choosing == CARRIERS:
        return f"{instance.carrier_ids[candidate]} takes container {instance.containers[wanted].id}"
    if choosing == BAYS:
        return f"container {instance.containers[wanted].id} goes to {instance.locations[candidate].id}"
    moved = state.stacks[state.containers[wanted]["stack"]]["top"] if choosing == REHANDLES else wanted
    bay, number = state.stacks[["location", "number"]][candidate].tolist()
    return f"container {instance.containers[moved].id} goes on stack {number} of {instance.locations[bay].id}"
