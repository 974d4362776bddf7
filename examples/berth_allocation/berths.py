"""Berth allocation: choose each ship's berth and turn, so as to minimise the ships' total time in port."""

from itertools import pairwise
from typing import Any, Literal, NamedTuple, Self

from numpy.random import Generator
from pydantic import Field, model_validator

import terminal_gym as tg
from terminal_gym import authoring as kit


class Berth(kit.Model):
    id: kit.Id
    length: int = Field(gt=0)  # metres
    cranes: int = Field(gt=0)


class Ship(kit.Model):
    id: kit.Id
    arrival: kit.Time
    length: int = Field(gt=0)  # metres
    work: kit.HandlingTime  # the time that one crane would need


class Port(tg.Instance):
    """One instance: the berths, and the ships that will call."""

    problem: Literal["berth_allocation"]
    berths: tuple[Berth, ...] = Field(min_length=1)
    ships: tuple[Ship, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        kit.require_unique("berths", (berth.id for berth in self.berths))
        kit.require_unique("ships", (ship.id for ship in self.ships))
        for position, ship in enumerate(self.ships):
            if all(berth.length < ship.length for berth in self.berths):
                raise tg.InputError(f"ships[{position}].length: no berth is that long")
        return self


class Settings(kit.Model):
    ships: int = Field(gt=0)
    berths: int = Field(gt=0)
    load: float = Field(default=1.2, gt=0)  # the rate at which work arrives, divided by the cranes' capacity


def draw(settings: Settings, rng: Generator) -> dict[str, Any]:
    """Sample the fields of a `Port`. The first berth fits every ship, so the instance is always valid."""
    berths = [
        {"id": f"B{number + 1}", "length": 400 - 60 * (number % 3), "cranes": rng.integers(2, 6)}
        for number in range(settings.berths)
    ]
    # The mean time between arrivals. On average, a ship has 1,500 minutes of work and a berth has 3.5 cranes.
    gap = 1500 / (3.5 * settings.berths * settings.load)
    arrivals = rng.exponential(gap, settings.ships).cumsum().astype(int)
    ships = [
        {"id": f"S{number}", "arrival": arrival, "length": rng.integers(150, 381), "work": rng.integers(300, 2701)}
        for number, arrival in enumerate(arrivals, start=1)
    ]
    return {"berths": berths, "ships": ships}


class Call(NamedTuple):
    """A candidate action: this ship occupies this berth from `start` to `end`."""

    ship: Ship
    berth: Berth
    start: int
    end: int


class Allocation(kit.Episode):
    """A partial schedule, which each action extends by one call."""

    features = ("start", "end", "idle", "stay", "slowdown", "spare_length")
    context = ("ships_left", "queue")

    def __init__(self, port: Port) -> None:
        self.port, self.waiting = port, sorted(port.ships, key=lambda ship: ship.arrival)
        self.free_at = {berth.id: 0 for berth in port.berths}
        self.calls: list[Call] = []
        # A typical stay, which is the scale of the features that are times.
        self.unit = sum(ship.work for ship in port.ships) / len(port.ships) / port.berths[0].cranes
        self.quickest = {ship.id: min(call.end - call.start for call in self.calls_of(ship)) for ship in port.ships}

    @staticmethod
    def most_choices(port: Port) -> int:
        return len(port.ships) * len(port.berths)

    def calls_of(self, ship: Ship) -> list[Call]:
        """The ship's earliest call at each berth that is long enough. Stays are rounded up to whole minutes."""
        starts = [(berth, max(ship.arrival, self.free_at[berth.id])) for berth in self.port.berths]
        return [
            Call(ship, at, start, start - (-ship.work // at.cranes)) for at, start in starts if ship.length <= at.length
        ]

    def choices(self) -> list[Call]:
        calls = [call for ship in self.waiting for call in self.calls_of(ship)]
        self.now = min((call.start for call in calls), default=0)
        # A call that starts after another could have ended can just as well be chosen at a later step.
        first_end = min((call.end for call in calls), default=0)
        return [call for call in calls if call.start < first_end]

    def take(self, call: Call) -> None:
        self.calls.append(call)
        self.waiting = [ship for ship in self.waiting if ship is not call.ship]
        self.free_at[call.berth.id] = call.end

    def observe(self, call: Call) -> list[float]:
        stay, idle = call.end - call.start, call.start - max(self.now, self.free_at[call.berth.id])
        times = call.start - self.now, call.end - self.now, idle, stay, stay - self.quickest[call.ship.id]
        return [*(kit.squash(time, self.unit) for time in times), 1 - call.ship.length / call.berth.length]

    def observe_context(self) -> list[float]:
        queue = sum(ship.arrival <= self.now for ship in self.waiting)
        return [kit.squash(len(self.waiting), 10), kit.squash(queue, len(self.port.berths))]

    def bound(self) -> int:
        """The scheduled ships' time in port, plus each waiting ship's time if it were served next."""
        done = sum(call.end - call.ship.arrival for call in self.calls)
        return done + sum(min(call.end for call in self.calls_of(ship)) - ship.arrival for ship in self.waiting)

    def result(self) -> tg.Result:
        operations = [
            tg.Operation(job=ship.id, stage="berth", resource=berth.id, start=start, end=end)
            for ship, berth, start, end in self.calls
        ]
        return tg.Result.of(self.port, operations, self.bound())

    def describe(self, call: Call) -> str:
        return f"{call.ship.id} lies at {call.berth.id} from {call.start}"


def check(port: Port, result: tg.Result) -> int:
    """Raise `InvalidScheduleError` at the first broken rule, or return the ships' total time in port."""
    berths = {berth.id: berth for berth in port.berths}
    calls = kit.by_stage_and_job(result, [ship.id for ship in port.ships], {"berth": berths})["berth"]
    for ship in port.ships:
        call, berth = calls[ship.id], berths[calls[ship.id].resource]
        if call.start < ship.arrival:
            raise tg.InvalidScheduleError("arrival", f"{kit.mention(call)} starts before {ship.arrival}")
        if ship.length > berth.length:
            raise tg.InvalidScheduleError("length", f"{kit.mention(call)} does not fit its berth")
        if (call.end - call.start) * berth.cranes < ship.work:
            raise tg.InvalidScheduleError("work", f"{kit.mention(call)} is too short for {ship.work} of work")
    for own in kit.by_resource(calls.values()).values():
        for first, second in pairwise(own):
            if second.start < first.end:
                raise tg.InvalidScheduleError("overlap", f"{kit.mention(first)} and {kit.mention(second)}")
    return sum(calls[ship.id].end - ship.arrival for ship in port.ships)


def first_come(port: Port) -> tg.Result:
    """Serve the ships in order of arrival, each at the berth that finishes it soonest."""
    plan = Allocation(port)
    while plan.waiting:
        plan.take(min(plan.calls_of(plan.waiting[0]), key=lambda call: call.end))
    return plan.result()


PRESETS = {"small": Settings(ships=6, berths=2), "medium": Settings(ships=15, berths=3)}

PROBLEM = kit.Problem(
    name="berth_allocation",
    instance_type=Port,
    environments=[kit.Environment("Berths/Allocation-v0", "Ships arrive and share a port's berths", PRESETS)],
    dynamics=Allocation.dynamics(),
    generator=draw,
    check=check,
    lower_bound=lambda port: Allocation(port).bound(),
    rule={"end": 1, "idle": 1},
    jobs=kit.JobList("ships"),
)
tg.register(PROBLEM)
