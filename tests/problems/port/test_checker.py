import gc
import runpy
import weakref
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import terminal_gym as tg
from problems.port.strategies import ports
from support import ROOT, changed, example
from terminal_gym.problems.port.bounds import lower_bound
from terminal_gym.problems.port.checker import check
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.metrics import metrics
from terminal_gym.problems.port.schedule import order_by, schedule_of

INSTANCE, RESULT = example("port-3-calls")
simulate = runpy.run_path(str(ROOT / "benchmarks" / "port_model.py"))["simulate"]


def altered(job, stage, result=RESULT, /, **fields):
    """Return a result with these fields of one operation changed."""
    operations = [one | fields if (one["job"], one["stage"]) == (job, stage) else one for one in result["operations"]]
    assert operations != result["operations"]
    return result | {"operations": operations}


def terminal(*flows, trip=5, **fields):
    """Return a port with one berth of two cranes, two blocks, cycles of 10 and 20, and the call A at time 0."""
    travel = {}
    for origin, destination in combinations(["Q1", "Q2", "Y1", "Y2"], 2):
        travel.setdefault(origin, {})[destination] = trip
    return INSTANCE | {
        "berths": [{"id": "B1", "cranes": ["Q1", "Q2"]}],
        "blocks": [{"id": "Y1", "capacity": 9}, {"id": "Y2", "capacity": 9}],
        "setup_time": 0,
        "quay_time": 10,
        "yard_time": 20,
        "travel": travel,
        "calls": [{"id": "A", "arrival": 0}],
        "flows": [{"id": job, "from": origin, "to": to, **more} for job, origin, to, more in flows],
        **fields,
    }


def schedule(*lines):
    """Return a result from operations written as "job stage machine start end", and parted by commas."""
    operations = []
    for job, stage, machine, start, end in map(str.split, ",".join(lines).split(",")):
        location = {"location": machine.split("-")[0]} if stage in ("stack", "retrieve") else {}
        operations.append({"job": job, "stage": stage, "resource": machine, "start": int(start), "end": int(end)})
        operations[-1] |= location
    return RESULT | {"operations": operations}


def run(function, instance, result):
    return function(PortInstance.from_dict(instance), tg.Result.from_dict(result))


def assert_refused(instance, result, rule, detail):
    with pytest.raises(tg.InvalidScheduleError) as caught:
        run(check, instance, result)
    assert caught.value.rule == rule
    assert detail in caught.value.detail


def broken(stage, resource, start, end):
    return RESULT | {"breakdowns": [{"stage": stage, "resource": resource, "start": start, "end": end}]}


# Every kind of flow at the gate and in stock. The truck for "g" comes before its container, and joins the queue at 20.
GATE = terminal(
    ("g", "gate", "gate", {"delivered": 0, "collected": 0}),
    ("k", "gate", "yard", {"delivered": 10}),
    ("s", "yard", "gate", {"block": "Y2", "collected": 3}),
    ("x", "yard", "yard", {"block": "Y2"}),
    ("A", "yard", "A", {"block": "Y2"}),
    truck_weight=1,
)
GATE_RESULT = schedule(
    "g stack Y1-1 0 20, k stack Y1-1 20 40, g retrieve Y1-1 40 60, s retrieve Y2-1 20 40",
    "A berth B1 0 35, A retrieve Y2-1 0 20, A carry_out T1 20 25, A load Q1 25 35",
)

# The vehicles reach Y1 at 15 and 16.
PAIR = terminal(("a", "A", "yard", {}), ("b", "A", "yard", {}))
OVERTAKING = schedule(
    "A berth B1 0 56",
    "a discharge Q1 0 10, a carry_in T1 10 36, a stack Y1-1 36 56",
    "b discharge Q2 0 11, b carry_in T2 11 16, b stack Y1-1 16 36",
)

LOADS = terminal(("a", "yard", "A", {"block": "Y1"}), ("b", "yard", "A", {"block": "Y2"}))
SENT_WHILE_BUSY = schedule(
    "A berth B1 0 60",
    "a retrieve Y1-1 0 20, a carry_out T1 20 25, a load Q1 25 35",
    "b retrieve Y2-1 24 45, b carry_out T1 45 50, b load Q1 50 60",
)


def with_truck(delivered):
    return terminal(("a", "yard", "A", {"block": "Y1"}), ("d", "gate", "yard", {"delivered": delivered}))


def retrieve_then_truck(start):
    return schedule(
        f"A berth B1 {start} 75, a retrieve Y1-1 40 60, a carry_out T1 60 65, a load Q1 65 75, d stack Y1-1 60 80"
    )


def truck_then_retrieve(start):
    return schedule(
        f"A berth B1 0 200, d stack Y1-1 30 50, a retrieve Y1-1 50 {start}",
        f"a carry_out T1 {start} {start + 50}, a load Q1 {start + 50} {start + 60}",
    )


FAR = changed(with_truck(30), "travel/Q1/Y1", 50)


def crowded(delivered, *, stock_in=("Y1",), leaves="Y1"):
    """Return blocks of one place and a schedule in which "d" goes to Y1, while "s" is retrieved from 20 to 40."""
    stock = [("s", "yard", "gate", {"block": leaves, "collected": 0})]
    stock += [(block, "yard", "yard", {"block": block}) for block in stock_in if block != leaves]
    instance = terminal(
        *stock,
        ("d", "gate", "yard", {"delivered": delivered}),
        blocks=[{"id": "Y1", "capacity": 1}, {"id": "Y2", "capacity": 1}],
    )
    return instance, schedule(f"A berth B1 0 0, s retrieve {leaves}-1 20 40, d stack Y1-1 50 70")


@pytest.mark.parametrize(
    ("result", "rule", "detail"),
    [
        (changed(RESULT, "operations/0", ...), "coverage", '"A" is missing its berth operation'),
        (RESULT | {"operations": RESULT["operations"] * 2}, "coverage", '"A" has its berth operation twice'),
        (altered("1.1", "load", job="2.1"), "coverage", '"1.1" is missing its load'),
        (altered("1.1", "load", job="A"), "coverage", "unknown container"),
        (altered("A", "berth", job="1.1"), "coverage", "unknown call"),
        (altered("1.1", "load", stage="quay"), "coverage", 'unknown stage "quay"'),
        (altered("1.1", "load", resource="T1"), "coverage", 'unknown load resource "T1"'),
        (altered("1.1", "stack", location="Y2"), "location", 'needs the location "Y1", not "Y2"'),
        (altered("1.1", "stack", location=["Y1"]), "location", 'not ["Y1"]'),
        (changed(RESULT, "operations/8/location", ...), "location", "not null"),
        (altered("1.1", "retrieve", resource="Y2-1", location="Y2"), "location", 'the container is in "Y1"'),
        (altered("A", "berth", start=-1), "start", 'berth "A" on "B1" (-1 to 950)'),
        (altered("C", "berth", end=0), "duration", "ends before it starts"),
        (altered("1.1", "discharge", start=301), "duration", "must last at least 110"),
        (altered("1.1", "stack", end=541), "duration", "must last 90"),
        (altered("1.1", "retrieve", start=1741), "duration", "must last at least 90"),
        (altered("3.2", "load", end=2361), "duration", "must last 110"),
        (altered("1.2", "carry_in", start=411), "handover", 'discharge "1.2" on "QC2" (300 to 410) must end when'),
        (altered("1.2", "carry_in", end=539), "handover", 'when stack "1.2"'),
        (altered("1.1", "retrieve", end=1831), "handover", 'when carry_out "1.1"'),
        (altered("1.1", "carry_out", end=1871), "handover", 'when load "1.1"'),
        (altered("B", "berth", start=206), "arrival", "the ship arrives at 207"),
        (altered("C", "berth", start=1039), "loads_stacked", 'before stack "3.2" on "Y2-1" (950 to 1040)'),
        (altered("3.1", "discharge", resource="QC1"), "crane", 'needs a crane of berth "B" on "B2"'),
        (altered("1.1", "load", resource="QC3"), "crane", 'needs a crane of berth "C" on "B1"'),
        (altered("1.1", "discharge", start=299), "setup", "set-up ends at 300"),
        (altered("2.1", "discharge", start=409), "sequence", 'starts before discharge "1.3"'),
        (altered("1.1", "retrieve", start=1739), "release", "released at 1740"),
        (altered("A", "berth", end=949), "departure", 'ends before stack "2.2"'),
        (altered("C", "berth", end=2359), "departure", 'ends before load "3.2"'),
        (altered("A", "berth", end=1041), "overlap", 'berth "A" on "B1" (0 to 1041) overlaps berth "C"'),
        (altered("1.3", "discharge", start=409), "overlap", 'overlaps discharge "1.3" on "QC1"'),
        (altered("1.2", "carry_in", resource="T1"), "overlap", 'overlaps carry_in "1.2" on "T1"'),
        (altered("1.2", "retrieve", start=1829), "overlap", 'overlaps retrieve "1.2" on "Y1-1"'),
        (altered("1.2", "carry_in", reached=459), "reached", "from 460 to 540, not 459"),
        (altered("1.2", "carry_in", reached=541), "reached", "from 460 to 540, not 541"),
        (altered("1.2", "carry_in", reached=470.5), "reached", "must be a whole number"),
        (altered("1.2", "carry_in", reached=-1), "reached", "must be at least 0"),
        (broken("quay", "QC2", 1970, 1971), "breakdown", 'load "1.2" on "QC2" (1970 to 2080) starts while'),
        (broken("vehicle", "T2", 411, 591), "breakdown", 'carry_in "2.1"'),
        (broken("yard", "Y2-1", 0, 746), "breakdown", 'stack "3.1"'),
        (broken("yard", "T1", 0, 1), "breakdown", 'no machine "T1" at the stage "yard"'),
        (broken("berth", "B1", 5, 6), "breakdown", 'no machine "B1"'),
    ],
)
def test_each_fault_in_the_example_is_named(result, rule, detail):
    assert_refused(INSTANCE, result, rule, detail)


@pytest.mark.parametrize(
    ("instance", "result", "rule", "detail"),
    [
        (changed(changed(INSTANCE, "berths/1/length", 99), "calls/1/length", 100), RESULT, "length", "is 100"),
        (changed(INSTANCE, "flows/0/to", "yard"), RESULT, "coverage", '"1.1" needs no retrieve'),
        (changed(INSTANCE, "travel/QC1/Y1", 41), RESULT, "loaded_travel", '41 from "QC1" to "Y1"'),
        (changed(INSTANCE, "travel/Y1/QC1", 41), RESULT, "loaded_travel", '41 from "Y1" to "QC1"'),
        (changed(INSTANCE, "travel/Y2", {"QC3": 111}), RESULT, "empty_travel", '745 and needs 111 from "Y2"'),
        (changed(INSTANCE, "travel/QC2/QC2", 411), RESULT, "empty_travel", 'free at 0 and needs 411 from "QC2"'),
        (changed(INSTANCE, "travel/QC2/QC2", 111), RESULT, "dispatch", "when the lift begins at 300"),
        (changed(INSTANCE, "travel/Y2", {"Y1": 91}), RESULT, "dispatch", "when the load is released at 1740"),
        (LOADS, SENT_WHILE_BUSY, "dispatch", "before its vehicle is free to be sent at 25"),
        (changed(INSTANCE, "blocks/0/capacity", 3), RESULT, "capacity", '"2.1" is sent to "Y1" at 590'),
        (*crowded(19), "capacity", "full with 1 of 1"),
        (*crowded(41, leaves="Y2"), "capacity", '"d" is sent to "Y1" at 41'),
        (changed(GATE, "flows/0/delivered", 1), GATE_RESULT, "truck", 'stack "g"'),
        (changed(GATE, "flows/2/collected", 21), GATE_RESULT, "truck", "its truck comes at 21"),
        (GATE, altered("g", "retrieve", GATE_RESULT, start=19), "stacked", "stacked at 20"),
        (GATE | {"setup_time": 26}, GATE_RESULT, "setup", 'load "A"'),
        (changed(GATE, "flows/4/block", "Y1"), GATE_RESULT, "location", 'the container is in "Y1"'),
        (PAIR, OVERTAKING, "queue", 'stack "a" on "Y1-1" (36 to 56), which has joined by 15'),
        (with_truck(29), retrieve_then_truck(30), "queue", "joins the queue at 30 or later"),
        (FAR, truck_then_retrieve(79), "queue", "which has joined by 29"),
        (
            GATE,
            altered("k", "stack", altered("g", "retrieve", GATE_RESULT, start=20, end=40), start=40, end=60),
            "queue",
            'retrieve "g" on "Y1-1" (20 to 40) joins the queue at 20',
        ),
    ],
)
def test_each_fault_in_another_port_is_named(instance, result, rule, detail):
    assert_refused(instance, result, rule, detail)


@pytest.mark.parametrize(
    ("instance", "result", "objective"),
    [
        (INSTANCE, RESULT | {"operations": RESULT["operations"][::-1]}, 3532),
        (INSTANCE, altered("C", "berth", end=2400), 3572),
        (INSTANCE, broken("vehicle", "T2", 411, 590), 3532),
        (GATE, GATE_RESULT, 35 + 20 + 30 + 60 + 37),
        (PAIR, altered("a", "carry_in", OVERTAKING, reached=16), 56),
        (LOADS, altered("b", "retrieve", SENT_WHILE_BUSY, start=25), 60),
        (with_truck(30), retrieve_then_truck(30), 75 + 1),
        (FAR, truck_then_retrieve(80), 200),
    ],
)
def test_valid_schedules_have_their_objective(instance, result, objective):
    assert run(check, instance, result) == objective


@pytest.mark.parametrize(
    ("case", "overflow"),
    [(crowded(20), 0), (crowded(19, stock_in=("Y1", "Y2")), 1), (crowded(40, leaves="Y2"), 1)],
)
def test_a_full_block_is_valid_if_all_may_be_full(case, overflow):
    run(check, *case)
    assert run(metrics, *case)["overflow"] == overflow


def test_two_cranes_of_a_block_may_start_together_whoever_came_first():
    result = altered("b", "carry_in", altered("b", "stack", OVERTAKING, resource="Y1-2", start=36, end=56), end=36)
    assert run(check, changed(PAIR, "blocks/0/cranes", 2), result) == 56


def test_a_vehicles_jobs_in_one_instant_may_go_in_any_feasible_order():
    # Only b and then a is possible: Y1 to Q2 takes a second, and Y2 to Q1 none.
    instance = changed(terminal(("a", "A", "yard", {}), ("b", "A", "yard", {}), trip=0), "travel/Y1/Q2", 1)
    result = schedule(
        "A berth B1 0 30",
        "a discharge Q1 0 10, a carry_in T1 10 10, a stack Y1-1 10 30",
        "b discharge Q2 0 10, b carry_in T1 10 10, b stack Y2-1 10 30",
    )
    assert run(check, instance, result) == 30
    assert_refused(changed(instance, "travel/Y2", {"Q1": 1}), result, "empty_travel", '"b"')


def test_a_number_names_the_block_with_that_text():
    instance = terminal(("d", "gate", "yard", {"delivered": 0}), blocks=[{"id": 7, "capacity": 1}])
    instance["travel"] = {"Q1": {"Q2": 1, "7": 1}, "Q2": {"7": 1}}
    assert run(check, instance, altered("d", "stack", schedule("A berth B1 0 0, d stack 7-1 0 20"), location=7)) == 0


@pytest.mark.parametrize(("claimed", "objective"), [(108, 108), (109, 109), (107, 109), (108.5, 109)])
def test_a_half_may_be_rounded_either_way(claimed, objective):
    assert run(check, GATE | {"truck_weight": 0.5}, GATE_RESULT | {"objective": claimed}) == objective


def test_sums_pass_64_bits():
    count, late = 2000, 2**53
    instance = terminal(("x", "yard", "yard", {"block": "Y1"}))
    instance["calls"] = [{"id": "A", "arrival": 0}, *({"id": number, "arrival": 0} for number in range(1, count))]
    result = schedule(*(f"{call['id']} berth B1 {late} {late}" for call in instance["calls"]))
    assert run(check, instance, result) == count * late
    assert run(metrics, instance, result)["hours_in_port"] == pytest.approx(late / 3600)


def test_the_columns_are_reused_and_do_not_keep_the_result():
    instance, result = PortInstance.from_dict(INSTANCE), tg.Result.from_dict(RESULT)
    assert schedule_of(instance, result) is schedule_of(instance, result)
    references = weakref.ref(result), weakref.ref(schedule_of(instance, result).block)
    del result
    gc.collect()
    assert all(reference() is None for reference in references)


def test_metrics_of_a_port_with_a_gate():
    assert run(metrics, GATE, GATE_RESULT) == {
        "hours_in_port": round(35 / 3600, 4),
        "hours_waiting": 0,
        "late_share": 0,
        "moves_per_crane_hour": round(3600 / (2 * 35), 4),
        "empty_travel": 5,
        "berth_utilisation": round(35 / 60, 4),
        "quay_utilisation": round(10 / (2 * 60), 4),
        "vehicle_utilisation": round(5 / (2 * 60), 4),
        "yard_utilisation": round(5 * 20 / (2 * 60), 4),
        "truck_stay_minutes": (20 + 30 + 60 + 37) / 4 / 60,
        # At 0, "A" leaves as "g" comes. At 10, "k" joins "g", "s" and "x".
        "yard_peak": 4,
        "overflow": 0,
    }


@pytest.mark.parametrize(("start", "late_share"), [(7200, 0), (7201, 1)])
def test_a_call_is_late_after_two_hours(start, late_share):
    values = run(metrics, terminal(("x", "yard", "yard", {"block": "Y1"})), schedule(f"A berth B1 {start} {start}"))
    assert (values["late_share"], values["hours_waiting"]) == (late_share, round(start / 3600, 4))
    assert values["moves_per_crane_hour"] == values["truck_stay_minutes"] == 0
    assert {type(value) for value in values.values()} == {int, float}


@pytest.mark.parametrize(
    ("instance", "bound"),
    [
        (terminal(("x", "yard", "yard", {"block": "Y1"}), setup_time=9), 0),
        (PAIR | {"setup_time": 7}, 7 + 10 + 5 + 20),
        # The retrieves run during the set-up.
        (LOADS | {"setup_time": 7}, 20 + 5 + 10),
        (LOADS | {"setup_time": 70}, 70 + 10),
        (LOADS | {"vehicles": 1}, 2 * (20 + 5) + 10),
        # The ship fits only the berth with one crane.
        (
            PAIR
            | {
                "berths": [{"id": "B1", "cranes": ["Q1", "Q2"], "length": 1}, {"id": "B2", "cranes": ["Q3"]}],
                "calls": [{"id": "A", "arrival": 0, "length": 2}],
                "travel": PAIR["travel"] | {"Q3": {"Q1": 1, "Q2": 1, "Y1": 8, "Y2": 9}},
            },
            2 * 10 + 8 + 20,
        ),
        (terminal(("d", "gate", "A", {"delivered": 100}), truck_weight=2), 120 + 35 + 2 * 20),
        (terminal(("c", "A", "gate", {"collected": 5}), truck_weight=1), 35 + (35 + 20 - 5)),
        (terminal(("t", "B", "A", {}), calls=[{"id": "A", "arrival": 0}, {"id": "B", "arrival": 50}]), 35 + 85 + 35),
    ],
)
def test_the_bound_of_small_ports(instance, bound):
    assert lower_bound(PortInstance.from_dict(instance)) == bound


def test_the_plain_model_gives_the_example():
    result = simulate(PortInstance.from_dict(INSTANCE))
    assert result.objective == RESULT["objective"]
    assert sorted(map(str, result.to_dict()["operations"])) == sorted(map(str, RESULT["operations"]))


@settings(max_examples=300)
@given(ports())
def test_the_plain_models_schedules_are_valid_and_above_the_bound(fields):
    instance = PortInstance.from_dict(fields)
    result = simulate(instance)
    assert lower_bound(instance) <= check(instance, result) == result.objective
    assert all(0 <= value <= 1 for name, value in metrics(instance, result).items() if name.endswith("utilisation"))


@pytest.mark.parametrize("span", [3, 2**20, 2**53])
@pytest.mark.parametrize("count", [0, 1, 2000])
def test_the_order_is_that_of_lexsort_however_large_the_times(span, count):
    rng = np.random.default_rng(0)
    keys = rng.choice(rng.integers(-span, span, 9), (3, count))
    assert order_by(*keys).tolist() == np.lexsort(keys[::-1]).tolist()


def test_a_long_schedule_may_be_in_any_order():
    instance = tg.generate("Port-v0", "medium")
    result = tg.solve(instance, "rule:fifo")
    shuffled = [result.operations[at] for at in np.random.default_rng(0).permutation(len(result.operations))]
    tg.check(instance, result.model_copy(update={"operations": shuffled}))
