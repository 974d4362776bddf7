import copy
import heapq
import pickle
from collections import defaultdict
from itertools import count

import numpy as np
import pytest

import terminal_gym as tg
from terminal_gym.api import dispatcher_episode

THREE_CALLS = tg.example("port-3-calls").to_dict()
PORT = THREE_CALLS | {
    "flows": [
        *THREE_CALLS["flows"],
        {"from": "gate", "to": "B", "delivered": 100},
        {"from": "gate", "to": "gate", "delivered": 900, "collected": 950},
        {"from": "A", "to": "gate", "collected": 200},
        {"from": "yard", "to": "A", "block": "Y1", "count": 2},
        {"from": "yard", "to": "gate", "block": "Y2", "collected": 1500},
    ]
}
BREAKDOWNS = [("quay", "QC1", 500, 1400), ("vehicle", "T1", 800, 2000), ("yard", "Y1-1", 50, 700)]


def last_row(observation):
    return observation["mask"].sum() - 1


def simulate(dispatcher, seed, before_each=lambda dispatcher, *event: dispatcher):
    """Run a terminal with early and late visitors, uneven cranes and breakdowns. Return (start, end, assignment)s."""
    rng, order, log = np.random.default_rng(seed), count(), []
    events = [(start, next(order), "down", name) for _, name, start, _ in BREAKDOWNS]
    events += [(end, next(order), "back", name) for _, name, _, end in BREAKDOWNS]
    heapq.heapify(events)
    time, assignments = 0, dispatcher.start()
    while not dispatcher.finished:
        for one in assignments:
            lasts = one.duration
            if one.action == "arrive":
                lasts = max(0, lasts + int(rng.integers(-300, 900)))
            elif one.action in ("lift", "stack", "fetch"):
                lasts = int(lasts * rng.uniform(0.5, 2))
            log.append((time, time + lasts, one))
            heapq.heappush(events, (time + lasts, next(order), "ended", one.machine, one.container))
        time, _, kind, *arguments = heapq.heappop(events)
        dispatcher = before_each(dispatcher, kind, time, *arguments)
        assignments = getattr(dispatcher, kind)(time, *arguments)
    return log


def as_it_happened(instance, log):
    """Return the instance with the log's arrivals and cycles, and the log as a result."""
    came = {one.machine: end for _, end, one in log if one.action == "arrive"}
    done = defaultdict(list)
    for start, end, one in log:
        done[one.action, one.container].append((start, end, one))
    fields, operations, flows = instance.to_dict(), [], []
    cycles, departures, truck_seconds = defaultdict(list), defaultdict(int), 0
    one_each = [flow for flow in fields["flows"] for _ in range(flow.get("count", 1))]
    for job, flow in zip(instance.container_ids, one_each, strict=True):
        lifts, carries, spans = done["lift", job], done["carry", job], {}
        for stage, action in (("stack", "stack"), ("retrieve", "fetch")):
            if done[action, job]:
                [spans[stage]] = done[action, job]
        spans |= {"discharge": lifts[0]} if flow["from"] not in ("gate", "yard") else {}
        spans |= {"load": lifts[-1]} if flow["to"] not in ("gate", "yard") else {}
        for stage in ("discharge", "stack", "retrieve", "load"):
            cycles[stage].append(spans[stage][1] - spans[stage][0] if stage in spans else 1)
        for trip, gives, takes, at, call in (
            ("carry_in", "discharge", "stack", 0, flow["from"]),
            ("carry_out", "retrieve", "load", -1, flow["to"]),
        ):
            if call not in ("gate", "yard"):
                start, _, carry = carries[at]
                spans[gives], spans[trip] = (spans[gives][0], start, spans[gives][2]), (start, spans[takes][0], carry)
                departures[call] = max(departures[call], spans[takes][1])
        flows.append(flow | {"id": job, "count": 1})
        for field, truck, stage in (("delivered", "delivery", "stack"), ("collected", "collection", "retrieve")):
            if field in flow:
                flows[-1][field] = came[f"{truck}:{job}"]
                truck_seconds += spans[stage][1] - came[f"{truck}:{job}"]
        for stage, (start, end, one) in spans.items():
            where = {"location": one.location} if stage in ("stack", "retrieve") else {}
            operations.append(tg.Operation(job=job, stage=stage, resource=one.machine, start=start, end=end, **where))
    calls = [call | {"arrival": came[f"ship:{call['id']}"]} for call in fields["calls"]]
    for call in instance.calls:
        [(start, _, one)] = done["set_up", call.id]
        end = departures[call.id]
        operations.append(tg.Operation(job=call.id, stage="berth", resource=one.location, start=start, end=end))
    realised = tg.read(fields | {"calls": calls, "flows": flows, "cycles": dict(cycles)})
    ship_seconds = sum(departures[call["id"]] - call["arrival"] for call in calls)
    breakdowns = [dict(zip(("stage", "resource", "start", "end"), one, strict=True)) for one in BREAKDOWNS]
    return realised, tg.Result.of(
        realised, operations, round(ship_seconds + 0.02 * truck_seconds), breakdowns=breakdowns
    )


@pytest.mark.parametrize("solver", ["rule", "rule:fifo", "random", last_row, tg.Policy(last_row)])
@pytest.mark.parametrize("seed", range(4))
def test_a_simulator_makes_a_schedule_that_the_checker_accepts(solver, seed):
    instance = tg.generate("Port-v0", "small", seed=seed) if seed % 2 else tg.read(PORT)
    tg.check(*as_it_happened(instance, simulate(tg.Dispatcher(instance, solver, arrival_spread=900), seed)))


def test_the_plain_loop_runs_a_port_to_its_end():
    dispatcher = tg.Dispatcher(PORT, "rule")
    end_times = {one: one.duration for one in dispatcher.start()}
    assert end_times[tg.Assignment("ship:B", "arrive", "B", None, 207)] == 207
    assert end_times[tg.Assignment("collection:6.1", "arrive", "6.1", None, 950)] == 950
    while not dispatcher.finished:
        done = min(end_times, key=end_times.get)
        time = end_times.pop(done)
        end_times |= {one: time + one.duration for one in dispatcher.ended(time, done.machine, done.container)}
    assert not end_times


@pytest.mark.parametrize("solver", ["rule", "random", tg.Policy(last_row)])
def test_a_copy_goes_on_as_the_original_would(solver, tmp_path):
    def through_a_file(dispatcher):
        dispatcher.save(tmp_path / "d.json")
        return tg.Dispatcher.load(tmp_path / "d.json", solver if callable(solver) else None)

    def run(copied):
        turns = count()
        dispatcher = tg.Dispatcher(PORT | {"noise": 0.2}, solver, arrival_spread=600, congestion=0.5)
        return simulate(dispatcher, 0, lambda one, *event: one if next(turns) % 21 else copied(one))

    expected = run(lambda one: one)
    for copied in (copy.copy, lambda one: pickle.loads(pickle.dumps(one)), through_a_file):
        assert run(copied) == expected


def test_a_refused_event_changes_nothing():
    def send_bad_events(dispatcher, kind, time, *arguments):
        for cause, method, *wrong in [
            *(("cannot break down", "down", name) for name in ("berth:B1", "ship:A", "delivery:5.1")),
            ("unknown machine", "ended", "A", "A"),
            ("cannot end", "ended", "ship:A", "B"),
            ("unknown container", "ended", "ship:A", "Z"),
        ]:
            with pytest.raises(tg.InputError, match=cause):
                getattr(dispatcher, method)(time, *wrong)
        return dispatcher

    assert simulate(tg.Dispatcher(PORT, "rule"), 0, send_bad_events) == simulate(tg.Dispatcher(PORT, "rule"), 0)


def test_a_ship_arrives_only_once():
    dispatcher = tg.Dispatcher(PORT, "rule")
    dispatcher.start()
    assert dispatcher.ended(5, "ship:A", "A")[0][1:3] == ("set_up", "A")
    with pytest.raises(tg.InputError, match="its assignment is nothing"):
        dispatcher.ended(6, "ship:A", "A")


@pytest.mark.parametrize("events_per_copy", [7, 1000])
def test_a_failing_policy_changes_nothing(events_per_copy, monkeypatch):
    monkeypatch.setattr(dispatcher_episode, "_EVENTS_PER_COPY", events_per_copy)
    calls, failures = count(), []

    def failing(observation):
        return 99 if next(calls) % 9 == 8 else 0

    class Retrying(tg.Dispatcher):
        def ended(self, *event):
            before = [table.tolist() for table in (self._state.sim, self._state.machines, self._state.places)]
            try:
                return super().ended(*event)
            except tg.InputError as error:
                failures.append(error)
            assert [table.tolist() for table in (self._state.sim, self._state.machines, self._state.places)] == before
            return super().ended(*event)

    instance = tg.generate("Port-v0", "small")
    assert simulate(Retrying(instance, failing), 0) == simulate(tg.Dispatcher(instance, lambda observation: 0), 0)
    assert len(failures) > 5


def test_a_machine_with_a_visitors_name_is_refused():
    with pytest.raises(tg.InputError, match=r"two machines are called .ship:A"):
        tg.Dispatcher(PORT | {"vehicles": ["ship:A"]}, "rule")


@pytest.mark.parametrize("conditions", [{}, {"noise": 0.3, "arrival_spread": 900, "time_between_breakdowns": 5000}])
@pytest.mark.parametrize("seed", range(4))
def test_it_looks_ahead_from_early_and_overdue_events(conditions, seed):
    instance = tg.generate("Port-v0", "small", seed=seed) if seed else tg.read(PORT)
    looking, alone = (simulate(tg.Dispatcher(instance, "rule", lookahead=n, **conditions), seed) for n in (2, None))
    tg.check(*as_it_happened(instance, looking))
    assert looking != alone
