"""What a report shows of a port schedule: panels over the whole time, and each machine's work."""

import math
from typing import NamedTuple

import numpy as np

from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.model.timeline import Activity, Kind, Timeline
from terminal_gym.problems.port.instance import NONE, PortInstance
from terminal_gym.problems.port.metrics import LATE_AFTER
from terminal_gym.problems.port.occupancy import occupancy_of
from terminal_gym.problems.port.routes import arrivals_at_blocks
from terminal_gym.problems.port.schedule import Schedule, Stage, schedule_so_far
from terminal_gym.reports.charts import colour
from terminal_gym.reports.panels import Bars, Curves, Panels, Series, Span

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
# The lengths of the periods that means are taken over, with their names.
_PERIODS = {
    **{minutes * _MINUTE: f"{minutes} minutes" for minutes in (2, 5, 15, 30)},
    **{_HOUR: "hour", **{hours * _HOUR: f"{hours} hours" for hours in (2, 3, 6, 12)}, _DAY: "day"},
}
_MOST_PERIODS, _YARD_SAMPLES = 100, 600
_PROMPT, _LATE = f"waited up to {LATE_AFTER // _HOUR} hours", "waited longer"
_BLUE, _ORANGE, _GREEN, _RED, _GREY = map(colour, (5, 1, 2, 6, 7))
_FLEETS = {"quay": ("quay cranes", _BLUE), "vehicle": ("loaded vehicles", _ORANGE), "yard": ("yard cranes", _GREEN)}


class _Clock(NamedTuple):
    """A chart's time axis: its last second, the seconds in its unit, and the periods that means are taken over."""

    end: int
    unit: int
    edges: Table
    period: str


def panels(instance: PortInstance, result: Result) -> Panels:
    """Return the panels of a schedule, which may be unfinished. Road trucks have a panel only if there are any."""
    schedule = schedule_so_far(instance, result)
    clock = _clock(max(1, *(int(stage.end.max()) for stage in schedule.stages)))
    arrivals = np.array([call.arrival for call in instance.calls])
    shown: list[Bars | Curves] = [
        _berth_plan(schedule.berth, arrivals, clock),
        _waiting_ships(schedule.berth, arrivals, clock),
        _yard(instance, schedule, clock),
        _utilisation(instance, schedule, clock),
    ]
    if max(instance.containers.delivered.max(), instance.containers.collected.max()) != NONE:
        shown.append(_truck_stays(instance, schedule, clock))
    return Panels(shown, max(clock.end, 10 * _MINUTE) / clock.unit, "days" if clock.unit == _DAY else "hours")


def timeline(instance: PortInstance, result: Result) -> Timeline:
    """Return each berth's ships and each machine's work. The fleets have the names that breakdowns use."""
    schedule, lines = schedule_so_far(instance, result), {}
    for fleet, stages in ({"berth": [(schedule.berth, schedule.berth.end)]} | _work(instance, schedule)).items():
        kind: Kind = "loaded" if fleet == "vehicle" else "handling"
        machines = stages[0][0].machines
        activities: list[list[Activity]] = [[] for _ in machines]
        for stage, done in stages:
            columns = np.arange(len(done)), stage.machine, stage.start, done, stage.end
            for job, machine, start, worked, end in np.transpose(columns)[stage.has].tolist():
                activities[machine].append(Activity(kind, start, worked, stage.jobs[job]))
                if end > worked:
                    activities[machine].append(Activity("waiting", worked, end, stage.jobs[job]))
        in_order = (sorted(own, key=lambda one: (one.start, one.end)) for own in activities)
        lines[fleet] = dict(zip(machines, in_order, strict=True))
    return lines


def _work(instance: PortInstance, schedule: Schedule) -> dict[str, list[tuple[Stage, Table]]]:
    """Return each fleet's stages, with the second at which each operation's work ends and only waiting is left."""
    lifts = schedule.discharge, schedule.stack, schedule.retrieve, schedule.load
    discharge, stack, retrieve, load = (
        (stage, stage.start + cycle) for stage, cycle in zip(lifts, instance.cycle_times, strict=True)
    )
    to_quay = instance.travel_times[len(instance.quay_cranes) + schedule.block, schedule.load.machine]
    # In an unfinished schedule, a trip's destination is known only once the crane there has finished.
    carry_in = np.where(schedule.stack.has, arrivals_at_blocks(instance, schedule), schedule.carry_in.end)
    carry_out = np.where(schedule.load.has, schedule.carry_out.start + to_quay, schedule.carry_out.end)
    trips = [(schedule.carry_in, carry_in), (schedule.carry_out, carry_out)]
    return {"quay": [discharge, load], "vehicle": trips, "yard": [stack, retrieve]}


def _clock(end: int) -> _Clock:
    days = math.ceil(end / _MOST_PERIODS / _DAY)
    fitting = ((seconds, name) for seconds, name in _PERIODS.items() if end <= _MOST_PERIODS * seconds)
    seconds, name = next(fitting, (days * _DAY, f"{days} days"))
    return _Clock(end, _DAY if end > 3 * _DAY else _HOUR, np.append(np.arange(0, end, seconds), end), name)


def _berth_plan(berth: Stage, arrivals: Table, clock: _Clock) -> Bars:
    spans = []
    for call in np.flatnonzero(berth.has).tolist():
        line, start, end = int(berth.machine[call]), int(berth.start[call]), int(berth.end[call])
        wait = start - int(arrivals[call])
        detail = f"waited {wait / _HOUR:.1f} h, and then {(end - start) / _HOUR:.1f} h at {berth.machines[line]}"
        kind = _LATE if wait > LATE_AFTER else _PROMPT
        spans.append(Span(line, start / clock.unit, end / clock.unit, berth.jobs[call], kind, detail))
    return Bars("Berth plan", berth.machines, spans, {_PROMPT: colour(0), _LATE: _ORANGE})


def _waiting_ships(berth: Stage, arrivals: Table, clock: _Clock) -> Curves:
    came, berthed = np.sort(arrivals[arrivals <= clock.end]), np.sort(berth.start[berth.has])
    times = np.unique(np.concatenate(([0, clock.end], came, berthed)))
    waiting = np.searchsorted(came, times, "right") - np.searchsorted(berthed, times, "right")
    return Curves("Ships waiting for a berth", [Series("ships", times / clock.unit, waiting, _RED, filled=True)])


def _yard(instance: PortInstance, schedule: Schedule, clock: _Clock) -> Curves:
    occupancy, times = occupancy_of(instance, schedule), np.linspace(0, clock.end, _YARD_SAMPLES)
    changes = np.zeros((len(instance.blocks), _YARD_SAMPLES), np.int64)
    np.add.at(changes, (occupancy.block, np.searchsorted(times, occupancy.time)), occupancy.change)
    held = occupancy.stock[:, None] + changes.cumsum(axis=1)
    capacity = np.array([block.capacity for block in instance.blocks])
    by_block, times = 100 * held / capacity[:, None], times / clock.unit
    series = [
        Series("whole yard", times, 100 * held.sum(axis=0) / capacity.sum(), _GREEN, filled=True),
        Series("fullest block", times, by_block.max(axis=0), _RED),
        Series("emptiest block", times, by_block.min(axis=0), _GREY),
    ]
    return Curves("Yard filling, % of capacity", series, top=100)


def _utilisation(instance: PortInstance, schedule: Schedule, clock: _Clock) -> Curves:
    series = []
    for fleet, stages in _work(instance, schedule).items():
        worked = sum(
            _seconds_since(stage.start[stage.has], clock.edges) - _seconds_since(done[stage.has], clock.edges)
            for stage, done in stages
        )
        share = np.diff(worked) / np.diff(clock.edges) / len(stages[0][0].machines)
        series.append(_by_period(*_FLEETS[fleet], 100 * share, clock))
    return Curves(f"Utilisation, % of each {clock.period}", series, top=10)


def _seconds_since(events: Table, times: Table) -> Table:
    """Return, for each of `times`, the sum of the seconds that have passed since each earlier event."""
    events = np.sort(events).astype(float)
    earlier = np.searchsorted(events, times)
    return earlier * times.astype(float) - np.append(0, events.cumsum())[earlier]


def _truck_stays(instance: PortInstance, schedule: Schedule, clock: _Clock) -> Curves:
    visits = (schedule.stack, instance.containers.delivered), (schedule.retrieve, instance.containers.collected)
    came, left = np.hstack([np.array([comes, stage.end])[:, stage.has & (comes != NONE)] for stage, comes in visits])
    period, minutes = np.searchsorted(clock.edges, came, "right") - 1, (left - came) / _MINUTE
    longest = np.full(len(clock.edges) - 1, np.nan)
    np.fmax.at(longest, period, minutes)
    trucks = np.bincount(period, minlength=len(longest))
    mean = np.bincount(period, minutes, len(longest)) / np.where(trucks, trucks, np.nan)
    series = [_by_period("longest", _GREY, longest, clock), _by_period("mean", _BLUE, mean, clock)]
    return Curves(f"Road trucks' stays in minutes, for each {clock.period}", series)


def _by_period(name: str, shade: str, values: Table, clock: _Clock) -> Series:
    # Each value has both ends of its period, so that it still shows beside a gap.
    return Series(name, clock.edges.repeat(2)[1:-1] / clock.unit, values.repeat(2), shade)
