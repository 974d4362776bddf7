"""The port under `rule:fifo`, as a plain Python event simulation.

It shares no timing code with the compiled model, which is timed beside it and must give the same schedule.

Usage: python benchmarks/port_model.py INSTANCE
"""

import math
import sys
import time
from collections import deque
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush

from terminal_gym.model.result import Operation, Result, known_operation
from terminal_gym.problems.port.instance import AT_GATE, IN_YARD, NONE, PortInstance

# The kinds of event, in the order in which those of one second are handled.
QUAY, VEHICLE, YARD, SETUP, SHIP, TRUCK = range(6)
# The rows of `cycle_times`. They also order the requests for a vehicle, and one container's two trucks.
DISCHARGE, STACK, RETRIEVE, LOAD = range(4)


@dataclass(slots=True)
class Machine:
    """A crane or a vehicle, with its current operation. A free machine has the container `NONE`."""

    id: str
    place: int
    container: int = NONE
    stage: str = ""
    since: int = 0
    finished: bool = False  # its cycle or its trip has ended


@dataclass(slots=True)
class Ship:
    """A call's remaining work."""

    discharges: deque[int] = field(default_factory=deque)
    loads: list[int] = field(default_factory=list)
    to_stack: int = 0
    to_load: int = 0
    missing: int = 0  # its loads that have not been stacked
    berth: int = NONE
    berthed: int = 0
    set_up: bool = False
    turn: int = 0


def simulate(instance: PortInstance) -> Result:
    """Return the schedule of `rule:fifo` on a realised instance, with no congestion and no breakdowns."""
    return Port(instance).run()


class Port:
    """The terminal's state. Machines, berths, blocks, calls and containers are known by their indices."""

    def __init__(self, instance: PortInstance) -> None:
        self.instance, self.ids = instance, instance.container_ids
        self.origin, self.destination, self.block, self.delivered, self.collected = (
            column.tolist() for column in instance.containers
        )
        self.travel: list[list[int]] = instance.travel_times.tolist()
        self.cycles: list[list[int]] = instance.cycle_times.tolist()
        self.now = self.ship_seconds = self.truck_seconds = 0
        self.operations: list[Operation] = []

        self.quay = [Machine(name, place) for place, name in enumerate(instance.quay_cranes)]
        self.berth_of = [index for index, berth in enumerate(instance.berths) for _ in berth.cranes]
        self.vehicles = [Machine(name, index % len(self.quay)) for index, name in enumerate(instance.vehicle_ids)]
        self.yard = [
            Machine(name, place)
            for place, block in enumerate(instance.blocks, start=len(self.quay))
            for name in block.crane_ids
        ]
        self.berth_cranes: list[list[int]] = [[] for _ in instance.berths]
        for crane, berth in enumerate(self.berth_of):
            self.berth_cranes[berth].append(crane)
        self.block_cranes: list[list[int]] = [[] for _ in instance.blocks]
        for crane, machine in enumerate(self.yard):
            self.block_cranes[machine.place - len(self.quay)].append(crane)
        blocks = range(len(instance.blocks))
        self.nearest = [sorted(blocks, key=row[len(self.quay) :].__getitem__) for row in self.travel[: len(self.quay)]]

        self.ships = [Ship() for _ in instance.calls]
        self.call_at = [NONE] * len(instance.berths)
        self.free_since = dict.fromkeys(range(len(instance.berths)), 0)
        self.idle_since = dict.fromkeys(range(len(self.vehicles)), 0)
        self.room = [block.capacity for block in instance.blocks]
        self.stacked = [origin == IN_YARD for origin in self.origin]
        self.vehicle_of, self.crane_of = [NONE] * len(self.ids), [NONE] * len(self.ids)
        self.queues: list[deque[int]] = [deque() for _ in instance.places]
        self.early_trucks: set[int] = set()
        self.changed: set[int] = set()  # the places at which something may be able to start
        self.needs_block: deque[int] = deque()
        self.anchored: list[int] = []
        self.may_berth = False
        self.requests: list[tuple[int, int, int]] = []
        self.actions: list[tuple[int, int, int]] = []
        self.visits = [(call.arrival, SHIP, index, 0) for index, call in enumerate(instance.calls)]
        for container in range(len(self.ids)):
            self.register(container)
        heapify(self.visits)

    def register(self, container: int) -> None:
        origin, destination = self.origin[container], self.destination[container]
        if origin == IN_YARD:
            self.room[self.block[container]] -= 1
        elif origin == AT_GATE:
            self.visits.append((self.delivered[container], TRUCK, container, STACK))
        else:
            self.ships[origin].discharges.append(container)
            self.ships[origin].to_stack += 1
        if destination == AT_GATE:
            self.visits.append((self.collected[container], TRUCK, container, RETRIEVE))
        elif destination != IN_YARD:
            ship = self.ships[destination]
            ship.loads.append(container)
            ship.to_load += 1
            ship.missing += origin != IN_YARD

    def run(self) -> Result:
        """Play every second in which something happens, and return the schedule."""
        actions, visits = self.actions, self.visits
        ends = self.end_lift, self.end_trip, self.end_yard_cycle, self.end_setup
        while actions or visits:
            self.now = now = min(events[0][0] for events in (actions, visits) if events)
            while actions and actions[0][0] == now:
                _, kind, index = heappop(actions)
                ends[kind](index)
            while visits and visits[0][0] == now:
                self.visit(*heappop(visits)[1:])
            self.serve()
            # An action of no length ends before the next decision.
            while not (actions and actions[0][0] == now) and self.decide():
                self.serve()
        cost = self.ship_seconds + self.instance.weight_of_trucks * self.truck_seconds
        return Result.of(self.instance, self.operations, math.floor(cost + 0.5), solver="rule:fifo")

    def begin(self, machine: Machine, stage: str, container: int) -> None:
        machine.container, machine.stage, machine.since = container, stage, self.now

    def wait(self, machine: Machine, kind: int, index: int, seconds: int) -> None:
        machine.finished = False
        heappush(self.actions, (self.now + seconds, kind, index))

    def record(self, machine: Machine, **details: str) -> int:
        """End the machine's operation, and return its container."""
        container, machine.container = machine.container, NONE
        self.operations.append(
            known_operation(self.ids[container], machine.stage, machine.id, machine.since, self.now, **details)
        )
        return container

    def join(self, place: int, container: int) -> None:
        self.queues[place].append(container)
        self.changed.add(place)

    def place_of(self, container: int) -> int:
        return len(self.quay) + self.block[container]

    def drive(self, index: int, stage: str, container: int, place: int) -> None:
        """Start a vehicle's trip. An empty trip has the stage ""."""
        vehicle = self.vehicles[index]
        self.begin(vehicle, stage, container)
        self.wait(vehicle, VEHICLE, index, self.travel[vehicle.place][place])
        vehicle.place = place

    def unload(self, container: int) -> None:
        index = self.vehicle_of[container]
        self.record(self.vehicles[index])
        self.vehicle_of[container], self.idle_since[index] = NONE, self.now

    def end_lift(self, index: int) -> None:
        crane = self.quay[index]
        self.changed.add(index)
        if crane.stage == "discharge":
            heappush(self.requests, (self.now, DISCHARGE, index))
            return
        call = self.destination[self.record(crane)]
        self.ships[call].to_load -= 1
        if not self.ships[call].to_load:
            self.depart(call)

    def end_trip(self, index: int) -> None:
        vehicle = self.vehicles[index]
        if vehicle.stage:
            self.join(vehicle.place, vehicle.container)
        else:
            vehicle.finished = True
            self.changed.add(vehicle.place)

    def end_yard_cycle(self, index: int) -> None:
        crane = self.yard[index]
        container, crane.finished = crane.container, True
        self.changed.add(crane.place)
        if crane.stage == "stack":
            self.record(crane, location=self.instance.places[crane.place])
            self.after_stacking(container)
        elif self.destination[container] == AT_GATE:
            self.record(crane, location=self.instance.places[crane.place])
            self.truck_seconds += self.now - self.collected[container]

    def after_stacking(self, container: int) -> None:
        origin, destination = self.origin[container], self.destination[container]
        self.stacked[container] = True
        if container in self.early_trucks:
            self.join(self.place_of(container), container)
        if destination >= 0:
            self.ships[destination].missing -= 1
            self.may_berth |= not self.ships[destination].missing
        if origin == AT_GATE:
            self.truck_seconds += self.now - self.delivered[container]
            return
        self.ships[origin].to_stack -= 1
        if not self.ships[origin].to_stack:
            self.release(origin)

    def end_setup(self, berth: int) -> None:
        self.ships[self.call_at[berth]].set_up = True
        self.changed.update(self.berth_cranes[berth])

    def release(self, call: int) -> None:
        for container in self.ships[call].loads:
            heappush(self.requests, (self.now, LOAD, container))
        if not self.ships[call].loads:
            self.depart(call)

    def depart(self, call: int) -> None:
        ship, planned = self.ships[call], self.instance.calls[call]
        berth = self.instance.berths[ship.berth]
        self.operations.append(known_operation(planned.id, "berth", berth.id, ship.berthed, self.now))
        self.ship_seconds += self.now - planned.arrival
        self.call_at[ship.berth], self.free_since[ship.berth], self.may_berth = NONE, self.now, True

    def visit(self, kind: int, index: int, errand: int) -> None:
        if kind == SHIP:
            self.anchored.append(index)
            self.may_berth = True
        elif errand == STACK:
            self.needs_block.append(index)
        elif self.stacked[index]:
            self.join(self.place_of(index), index)
        else:
            self.early_trucks.add(index)

    def serve(self) -> None:
        """Let each place hand over and start what it can."""
        for place in sorted(self.changed):
            if place < len(self.quay):
                self.serve_quay(place)
            else:
                self.serve_block(place)
        self.changed.clear()

    def has_vehicle(self, container: int) -> bool:
        return self.vehicle_of[container] != NONE and self.vehicles[self.vehicle_of[container]].finished

    def serve_quay(self, index: int) -> None:
        crane, call = self.quay[index], self.call_at[self.berth_of[index]]
        if crane.container != NONE:
            # A discharge asks for its vehicle only when its lift has ended.
            if crane.stage == "discharge" and self.has_vehicle(crane.container):
                self.needs_block.append(crane.container)
        elif call != NONE and self.ships[call].set_up:
            if self.ships[call].discharges:
                container = self.ships[call].discharges.popleft()
                self.crane_of[container] = index
                self.begin(crane, "discharge", container)
                self.wait(crane, QUAY, index, self.cycles[DISCHARGE][container])
            elif self.queues[index]:
                container = self.queues[index].popleft()
                self.unload(container)
                self.begin(crane, "load", container)
                self.wait(crane, QUAY, index, self.cycles[LOAD][container])

    def serve_block(self, place: int) -> None:
        block, queue = place - len(self.quay), self.queues[place]
        for index in self.block_cranes[block]:
            crane = self.yard[index]
            if crane.container != NONE and crane.finished and self.has_vehicle(crane.container):
                container = self.record(crane, location=self.instance.places[place])
                self.drive(self.vehicle_of[container], "carry_out", container, self.crane_of[container])
            if crane.container == NONE and queue:
                container = queue.popleft()
                retrieves = self.stacked[container]
                if retrieves:
                    self.room[block] += 1
                elif self.origin[container] != AT_GATE:
                    self.unload(container)
                self.begin(crane, "retrieve" if retrieves else "stack", container)
                self.wait(crane, YARD, index, self.cycles[RETRIEVE if retrieves else STACK][container])

    def decide(self) -> bool:
        """Make the most urgent decision, and return whether there was one."""
        if self.needs_block:
            self.choose_block(self.needs_block.popleft())
        elif self.may_berth and (match := self.next_berthing()):
            self.berth(*match)
        elif self.requests and self.idle_since:
            self.choose_vehicle(*heappop(self.requests)[1:])
        else:
            return False
        return True

    def choose_block(self, container: int) -> None:
        crane = self.crane_of[container]
        blocks = range(len(self.room)) if crane == NONE else self.nearest[crane]
        self.block[container] = block = next((block for block in blocks if self.room[block] > 0), blocks[0])
        self.room[block] -= 1
        if crane == NONE:
            self.join(self.place_of(container), container)
        else:
            self.record(self.quay[crane])
            self.changed.add(crane)
            self.drive(self.vehicle_of[container], "carry_in", container, self.place_of(container))

    def next_berthing(self) -> tuple[int, int] | None:
        calls, berths = self.instance.calls, self.instance.berths
        for call in self.anchored:
            fitting = [(since, berth) for berth, since in self.free_since.items() if calls[call].fits(berths[berth])]
            if fitting and not self.ships[call].missing:
                return call, min(fitting)[1]
        self.may_berth = False
        return None

    def berth(self, call: int, berth: int) -> None:
        ship = self.ships[call]
        ship.berth, ship.berthed, self.call_at[berth] = berth, self.now, call
        self.anchored.remove(call)
        del self.free_since[berth]
        if ship.discharges or ship.loads:
            heappush(self.actions, (self.now + self.instance.setup_time, SETUP, berth))
        if not ship.discharges:
            self.release(call)

    def choose_vehicle(self, errand: int, index: int) -> None:
        if errand == DISCHARGE:
            container, place = self.quay[index].container, index
        else:
            container, place, ship = index, self.place_of(index), self.ships[self.destination[index]]
            cranes = self.berth_cranes[ship.berth]
            self.crane_of[container] = cranes[ship.turn % len(cranes)]
            ship.turn += 1
            self.join(place, container)
        *_, vehicle = min(
            (self.travel[self.vehicles[one].place][place], since, one) for one, since in self.idle_since.items()
        )
        del self.idle_since[vehicle]
        self.vehicle_of[container] = vehicle
        self.drive(vehicle, "", container, place)


def main(path: str) -> None:
    """Simulate an instance file, and print the objective and the time taken."""
    instance = PortInstance.read(path).as_realised()
    began = time.perf_counter()
    result = simulate(instance)
    print(f"{instance.name}: objective {result.objective} in {time.perf_counter() - began:.2f} s")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
