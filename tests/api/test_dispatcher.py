import heapq
import runpy
from collections import Counter

import numpy as np
import pytest

import terminal_gym as tg
from live.conditions import AGVS, every_id
from support import EXAMPLES, changed, example

SHIP = example("agv-9-containers")[0]


def simulate(dispatcher, seed, before_each=lambda *event: None):
    """Run a simulator in which work takes half to twice its planned time and machines break down.

    Returns every assignment with its start time.
    """
    rng, events, log, busy, down = np.random.default_rng(seed), [], [], set(), set()
    assignments, time = dispatcher.start(), 0
    while not dispatcher.finished:
        for one in assignments:
            assert one.machine not in busy
            assert one.machine not in down or one.action == "stack"  # a truck's stacking ends its operation
            busy.add(one.machine)
            log.append((time, one))
            length = max(1, int(one.duration * rng.uniform(0.5, 2)))
            heapq.heappush(events, (time + length, len(log), "ended", one.machine, one.container))
            if rng.random() < 0.1:
                heapq.heappush(events, (time + int(rng.integers(99)), len(log), "down", one.machine))
        time, tie_break, kind, machine, *container = heapq.heappop(events)
        if kind == "down" and machine in down:
            assignments = []
            continue
        before_each(time, kind, machine, *container)
        assignments = getattr(dispatcher, kind)(time, machine, *container)
        if kind == "down":
            down.add(machine)
            heapq.heappush(events, (time + 200, tie_break, "back", machine))
        else:
            (busy if kind == "ended" else down).remove(machine)
    return log


@every_id
@pytest.mark.parametrize("solver", ["rule", "ppo", "random", lambda observation: observation["mask"].sum() - 1])
def test_each_container_is_lifted_and_carried_once_by_machines_that_can(env_id, solver):
    instance = tg.generate(env_id)
    log = simulate(tg.Dispatcher(instance, solver), 0)
    for action in ("lift", "carry"):
        assert Counter(one.container for _, one in log if one.action == action) == Counter(
            container.id for container in instance.containers
        )


@every_id
def test_a_refused_event_changes_nothing(env_id):
    instance = tg.generate(env_id, "small")
    dispatcher, past = tg.Dispatcher(instance, "rule"), []

    def send_bad_events(time, kind, machine, *container):
        wrong = [
            ("unknown machine", "down", time, "nobody"),
            ("unknown container", "ended", time, machine, "nothing"),
            ("time: must be a whole number", "down", time + 0.5, machine),
        ]
        for when, *last in past[-1:]:
            wrong.append(("repeated|cannot end|down", last[0], when, *last[1:]))
            wrong += [("before the last event", kind, when - 1, machine, *container)] * (when > 0)
        for cause, method, *arguments in wrong:
            with pytest.raises(tg.InputError, match=cause):
                getattr(dispatcher, method)(*arguments)
        past.append((time, kind, machine, *container))

    assert simulate(dispatcher, 1, send_bad_events) == simulate(tg.Dispatcher(instance, "rule"), 1)


def test_a_failing_policy_changes_nothing():
    rows = [0] * 3 + [99]

    def policy(observation):
        return rows.pop(0) if rows else 0

    failing, steady = tg.Dispatcher(SHIP, policy), tg.Dispatcher(SHIP, lambda observation: 0)
    with pytest.raises(tg.InputError, match="action 99"):
        failing.start()
    running = failing.start()
    assert running == steady.start()
    (machine, _, container, _, duration) = min(running, key=lambda one: one.duration)
    rows.append(99)
    with pytest.raises(tg.InputError, match="action 99"):
        failing.ended(duration, machine, container)
    assert failing.ended(duration, machine, container) == steady.ended(duration, machine, container) != []


@pytest.mark.parametrize(
    ("instance", "arguments", "cause"),
    [
        (example("quay-10-tasks")[0], {}, "no stochastic environment"),
        (SHIP, {"solver": "ga"}, "plans ahead"),
        (SHIP, {"noise": 2}, "noise"),
        (SHIP, {"nois": 0}, "unknown condition"),
        (changed(SHIP, "agvs", ["QC1"]), {}, "two machines"),
    ],
)
def test_bad_arguments_are_named(instance, arguments, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.Dispatcher(instance, **{"solver": "rule"} | arguments)


def test_events_need_a_start_and_only_one():
    dispatcher = tg.Dispatcher(SHIP, "rule")
    with pytest.raises(tg.InputError, match="start"):
        dispatcher.down(0, "QC1")
    dispatcher.start()
    with pytest.raises(tg.InputError, match="already"):
        dispatcher.start()


def test_the_simpy_example_makes_a_schedule_that_the_checker_passes():
    ship = tg.generate(AGVS).to_dict()
    terminal = runpy.run_path(str(EXAMPLES / "simpy_terminal.py"))["Terminal"](ship, "ppo")
    makespan = terminal.run()
    done = {(one.action, one.container): (start, end, one.machine) for start, end, one in terminal.log}
    operations = []
    for container in ship["containers"]:
        fetch, carry, lift = (done[action, container["id"]] for action in ("fetch", "carry", "lift"))
        container["quay_time"] = lift[1] - lift[0]
        spans = {
            "yard": (fetch[1] - container["yard_time"], carry[0], fetch[2]),
            "agv": (carry[0], lift[0], carry[2]),
            "quay": lift,
        }
        operations += [
            tg.Operation(job=container["id"], stage=stage, resource=machine, start=start, end=end)
            for stage, (start, end, machine) in spans.items()
        ]
    tg.check(ship, tg.Result.of(tg.read(ship), operations, makespan))
