"""Writes a port instance into a state."""

import math

import numpy as np

from terminal_gym.live.instance import Conditions
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.outlook import write_outlook
from terminal_gym.problems.port.parts import CONDITIONS
from terminal_gym.problems.port.state import PortState, sizes


def load(instance: PortInstance, state: PortState) -> None:
    """Write the instance into a state of zeros that is large enough for it."""
    sim, needed = state.sim, sizes(instance)
    for name in ("machines", "berths", "blocks", "calls", "containers", "visits"):
        sim[name] = getattr(needed, name)
    for name in ("setup_time", "quay_time", "yard_time", *CONDITIONS, "seed"):
        sim[name] = getattr(instance, name) or 0
    if instance.repair_time is None:
        sim["repair_time"] = Conditions.model_fields["repair_time"].default
    sim["truck_weight"], sim["fixed_seed"] = instance.weight_of_trucks, instance.seed is not None
    _load_equipment(instance, state)
    _load_traffic(instance, state)
    write_outlook(instance, state)


def _load_equipment(instance: PortInstance, state: PortState) -> None:
    sim, quay_cranes, places = state.sim, len(instance.quay_cranes), len(instance.places)
    sim["quay_cranes"], sim["first_yard_crane"] = quay_cranes, quay_cranes + len(instance.vehicle_ids)
    sim["first_berth"] = sim["first_yard_crane"] + len(instance.yard_cranes)
    state.travel[:places, :places] = instance.travel_times
    state.machines["place"][:quay_cranes] = range(quay_cranes)
    first = 0
    for index, berth in enumerate(instance.berths):
        end, row = first + len(berth.cranes), state.berths[index]
        row["first_crane"], row["end_crane"], row["length"] = first, end, berth.length or math.inf
        state.places["berth"][first:end] = index
        state.berth_trips[index, : places - quay_cranes] = instance.travel_times[quay_cranes:, first:end].mean(1)
        first = end
    first = int(sim["first_yard_crane"])
    for index, block in enumerate(instance.blocks, start=quay_cranes):
        end, row = first + block.cranes, state.places[index]
        row["first_crane"], row["end_crane"], row["capacity"] = first, end, block.capacity
        state.machines["place"][first:end] = index
        first = end
    sim["capacity"] = min(sum(block.capacity for block in instance.blocks), np.iinfo(np.int32).max)


def _load_traffic(instance: PortInstance, state: PortState) -> None:
    given, calls = instance.containers, state.calls[: len(instance.calls)]
    containers = state.containers[: len(given.origin)]
    for name, column in zip(("origin", "destination", "stock_block", "delivered", "collected"), given, strict=True):
        containers[name] = column
    if instance.cycles is not None:
        state.sim["fixed_cycles"], containers["cycles"] = True, instance.cycle_times.T
    calls["expected"] = [call.arrival for call in instance.calls]
    calls["length"] = [call.length or 0 for call in instance.calls]
    state.by_expected[: len(calls)] = np.argsort(calls["expected"], kind="stable")
    for ends, listed, side in ((given.origin, state.inbound, "in"), (given.destination, state.outbound, "out")):
        listed[: len(ends)] = order = np.argsort(ends, kind="stable")
        borders = np.searchsorted(ends[order], np.arange(len(calls) + 1))
        calls[f"first_{side}"], calls[f"end_{side}"] = borders[:-1], borders[1:]
    for name, column in zip(("time", "container", "collects"), given.visits(), strict=True):
        state.visits[name][: len(column)] = column
