import copy
import heapq
import json
import pickle
import runpy
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import terminal_gym as tg
from live.conditions import AGVS, every_id
from support import EXAMPLES, changed, example
from terminal_agents.runs import shipped_folder
from terminal_gym.api.dispatcher_file import DispatcherFile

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


def last_row(observation):
    return observation["mask"].sum() - 1


class Relay:
    """Stands for a dispatcher, and goes on with a copy of it every so often. The original is then disturbed."""

    def __init__(self, dispatcher, copied):
        self.dispatcher, self.copied, self.calls = dispatcher, copied, 0

    def __getattr__(self, name):
        if self.calls % 21 == 0:
            original, self.dispatcher = self.dispatcher, self.copied(self.dispatcher)
            with suppress(tg.InputError):
                original.start()
            with suppress(tg.InputError):
                original.down(10**6, original._machines[0])
        self.calls += 1
        return getattr(self.dispatcher, name)


@every_id
@pytest.mark.parametrize("solver", ["rule", "rule:nearest", "ppo", "random", last_row, tg.Policy(last_row)])
def test_a_copy_goes_on_as_the_original_would(env_id, solver, tmp_path):
    def through_a_file(dispatcher):
        dispatcher.save(tmp_path / "d.json")
        return tg.Dispatcher.load(tmp_path / "d.json", solver if callable(solver) else None)

    def new():
        return tg.Dispatcher(tg.generate(env_id, "small"), solver, noise=0.1, congestion=0.5)

    expected = simulate(new(), 2)
    for copied in (copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one)), through_a_file):
        assert simulate(Relay(new(), copied), 2) == expected


@pytest.mark.slow
def test_a_saved_agent_goes_on_in_another_process_and_folder(own_folder):
    shutil.copytree(shipped_folder(AGVS, "dqn"), "mine")
    dispatcher = tg.Dispatcher(SHIP, "mine")
    first = min(dispatcher.start(), key=lambda one: one.duration)
    event = first.duration, first.machine, first.container
    dispatcher.save("other/d.json")
    script = f"import terminal_gym as tg; print(tg.Dispatcher.load('d.json').ended{event})"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd="other", text=True)
    assert printed.strip() == str(dispatcher.ended(*event))


@pytest.fixture
def saved(own_folder):
    """The contents of d.json, which holds a finished dispatcher."""
    dispatcher = tg.Dispatcher(SHIP, "rule")
    simulate(dispatcher, 0)
    dispatcher.save("d.json")
    return json.loads(Path("d.json").read_text())


def test_saved_decisions_stand_under_another_solver(saved):
    dispatcher = tg.Dispatcher.load("d.json", last_row)
    assert dispatcher.finished
    dispatcher.save("d.json")
    assert json.loads(Path("d.json").read_text())["actions"] == saved["actions"]
    with pytest.raises(tg.InputError, match="pass it again"):
        tg.Dispatcher.load("d.json")


def test_a_damaged_or_edited_file_is_refused(saved):
    later = [*saved["events"][:-1], saved["events"][-1] | {"time": 10**6}]
    for content, cause in [
        (b"", "empty"),
        (Path("d.json").read_bytes()[:-99], "broken JSON"),
        (pickle.dumps(tg.Dispatcher(SHIP, "rule")), ""),
        (SHIP, "unknown field"),
        (saved | {"format": 2}, "newer"),
        (saved | {"events": later}, "edited"),
        (saved | {"instance": {"\ud800": json.loads("[" * 400 + "]" * 400)}}, "edited"),
        (saved | {"conditions": {}, "solver": "ppo"}, "edited"),
    ]:
        Path("d.json").write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        with pytest.raises(tg.InputError, match=f"^d.json: .*{cause}"):
            tg.Dispatcher.load("d.json")


def test_an_impossible_history_is_refused_even_with_the_right_checksum(saved):
    Path("planted.py").write_text("open('imported', 'w').close()")
    del saved["checksum"]
    for change, cause in [
        ({"actions": [10**6, *saved["actions"]]}, "action 1000000"),
        ({"actions": saved["actions"][:-1]}, "too few"),
        ({"actions": [*saved["actions"], 0]}, "too many"),
        ({"events": saved["events"][::-1]}, r"events\[\d+\]"),
        ({"events": [saved["events"][0] | {"machine": "nobody"}]}, "unknown machine"),
        ({"started": False}, "start"),
        ({"instance": changed(SHIP, "agvs", [])}, "agvs"),
        ({"solver": "planted:policy"}, "found no solver"),
    ]:
        DispatcherFile.of(**saved | change).write("d.json")
        with pytest.raises(tg.InputError, match=f"^d.json: .*{cause}"):
            tg.Dispatcher.load("d.json")
    assert not Path("imported").exists()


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
