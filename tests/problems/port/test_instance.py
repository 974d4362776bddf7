import json

import pytest

import terminal_gym as tg
from support import changed, example
from terminal_gym.problems.port.instance import AT_GATE, IN_YARD, NONE, PortInstance

PORT, _ = example("port-3-calls")
PLACES = [*PORT["travel"], "Y2"]
PLANE = changed(PORT, "travel", ...) | {"speed": 2, "coordinates": {name: [0, 0] for name in PLACES}}
SHORT_BERTHS = PORT | {"berths": [berth | {"length": 200} for berth in PORT["berths"]]}
STAGES = ("discharge", "stack", "retrieve", "load")


def with_flows(*flows):
    """Return the example with further flows, each as `(from, to)` or `(from, to, other fields)`."""
    added = [{"from": origin, "to": to, **(more[0] if more else {})} for origin, to, *more in flows]
    return PORT | {"flows": [*PORT["flows"], *added]}


def ring(count):
    return PORT | {
        "calls": [{"id": number, "arrival": 0} for number in range(count)],
        "flows": [{"from": number, "to": (number + 1) % count} for number in range(count)],
    }


COMMON_FAULTS = [
    (with_flows(("C", "A")), 'calls wait for each other in a circle: "A" to "C" to "A"'),
    (changed(SHORT_BERTHS, "calls/1/length", 200.5), 'calls[1] (id "B"): at 200.5, longer than every berth'),
    (changed(PORT, "flows/2/to", "D"), 'flows[2].to: "D" is no known call'),
    (with_flows(*[("yard", "A", {"block": "Y1", "count": 3})] * 2), 'flows[5]: more stock than "Y1" holds, by 2'),
    (changed(PORT, "travel/QC3/Y1", ...), 'travel: missing time between "QC3" and "Y1"'),
    (changed(PORT, "flows/0/count", 10**6), "1,000,005 containers pass the limit of 1,000,000"),
]


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        *COMMON_FAULTS,
        (with_flows(("B", "B")), 'circle: "B" to "B"'),
        (ring(3000), '"4" to … to "0"'),
        (changed(PORT, "flows/2/from", "Y1"), 'flows[2].from: "Y1" is no known call'),
        (with_flows(("yard", "A", {"block": "Y9"})), 'flows[4].block: unknown block "Y9"'),
        (with_flows(("yard", "A")), 'a flow from "yard" needs block'),
        (with_flows(("gate", "A")), 'a flow from "gate" needs delivered'),
        (with_flows(("A", "gate")), 'a flow to "gate" needs collected'),
        (changed(PORT, "flows/0/block", "Y1"), 'only a flow from "yard" has block'),
        (changed(PORT, "flows/0/delivered", 0), 'only a flow from "gate" has delivered'),
        (changed(PORT, "flows/0/collected", 0), 'only a flow to "gate" has collected'),
        (changed(PORT, "flows/0/from", ...), "flows[0].from: missing"),
        (changed(PORT, "flows/0/count", 0), "must be at least 1"),
        (changed(PORT, "flows/0/id", "X"), "only a flow of one container has an id, and this one has 3"),
        (changed(PORT, "flows/3/id", "1.3"), 'flows[3]: the id "1.3" also names a container of flows[0]'),
        (with_flows(*[("A", "B", {"id": "X"})] * 2), 'flows[5]: the id "X" also names a container of flows[4]'),
        (changed(PORT, "calls/1/id", "A"), 'calls[1]: the id "A" repeats'),
        (changed(PORT, "calls/1/id", "gate"), 'a call cannot be called "gate"'),
        (changed(PORT, "calls/1/id", "yard"), 'a call cannot be called "yard"'),
        (changed(PORT, "berths/1/id", "B1"), 'berths[1]: the id "B1" repeats'),
        (changed(PORT, "blocks/1/id", "Y1"), 'blocks[1]: the id "Y1" repeats'),
        (changed(PORT, "berths/1/cranes", ["QC1"]), 'two machines are called "QC1"'),
        (changed(PORT, "berths/1/cranes", ["T2"]), 'two machines are called "T2"'),
        (PORT | {"vehicles": ["Y2-1"]}, 'two machines are called "Y2-1"'),
        (changed(PORT, "blocks/1/id", "QC3"), 'two quay cranes or blocks are called "QC3"'),
        (PORT | {"berths": []}, "no berths"),
        (PORT | {"blocks": []}, "no blocks"),
        (PORT | {"calls": []}, "no calls"),
        (PORT | {"flows": []}, "no flows"),
        (PORT | {"vehicles": 0}, "the fleet is empty"),
        (changed(PORT, "berths/0/cranes", []), "no machines"),
        (changed(PORT, "berths/0/length", 0), "must be greater than 0"),
        (changed(PORT, "blocks/0/capacity", 0), "must be at least 1"),
        (changed(PORT, "blocks/0/cranes", 0), "must be at least 1"),
        (changed(PORT, "calls/0/arrival", -1), "must be at least 0"),
        (changed(PORT, "calls/0/arrival", 0.5), "must be a whole number"),
        (PORT | {"quay_time": 0}, "quay_time: must be at least 1"),
        (PORT | {"setup_time": 10**9 + 1}, "passes the limit of 1,000,000,000"),
        (PORT | {"vehicles": 1001}, "passes the limit of 1,000"),
        (changed(PORT, "flows/0/count", 10**6 + 1), "passes the limit of 1,000,000"),
        (PORT | {"calls": [{}] * 10_001}, "10,001 calls pass the limit of 10,000"),
        (changed(PORT, "blocks/0/cranes", 1000), "1,001 yard cranes pass the limit of 1,000"),
        (changed(PORT, "berths/0/cranes", list(range(1000))), "1,001 quay cranes pass the limit of 1,000"),
        (changed(PORT, "travel/QC1/Y9", 5), 'travel: unknown id "Y9"'),
        (changed(PORT, "travel", ...), "travel: missing field"),
        (PORT | {"speed": 2}, "not both"),
        (changed(PLANE, "speed", ...), "speed: missing field"),
        (changed(PLANE, "coordinates/Y2", ...), 'coordinates: missing for "Y2"'),
        (PORT | {"cycles": {stage: [1] * 7 for stage in STAGES}}, "cycles.discharge: 7 times for 8 containers"),
        (PORT | {"cycles": {stage: [0] * 8 for stage in STAGES}}, "must be at least 1"),
        (PORT | {"truck_weight": -1}, "truck_weight"),
        (PORT | {"noise": 1.5}, "noise"),
        (PORT | {"arrival_spread": -1}, "arrival_spread"),
    ],
)
def test_a_bad_instance_is_refused_with_its_cause(instance, cause):
    with pytest.raises(tg.InputError) as caught:
        PortInstance.from_dict(instance)
    assert cause in str(caught.value)


@pytest.mark.parametrize(("instance", "cause"), COMMON_FAULTS)
def test_the_command_line_names_the_cause(instance, cause, refused, tmp_path):
    path = tmp_path / "port.json"
    path.write_text(json.dumps(instance))
    assert cause in refused("solve", path)


@pytest.mark.parametrize(
    "instance",
    [
        changed(SHORT_BERTHS, "calls/1/length", 200),
        with_flows(("yard", "yard", {"block": "Y1", "count": 4})),
        changed(PORT, "flows/3/id", "A"),
        changed(PORT, "flows/3/id", "1.4"),
        changed(PORT, "flows/3/id", "4.1"),
        PLANE,
    ],
)
def test_an_instance_at_the_edge_is_valid_and_survives_a_file(instance):
    port = PortInstance.from_dict(instance)
    assert len(set(port.container_ids)) == len(port.container_ids)
    assert PortInstance.from_dict(port.to_dict()) == port


def test_flows_become_containers():
    port = PortInstance.from_dict(
        with_flows(("gate", "B", {"delivered": 7, "id": "X"}), ("yard", "gate", {"block": "Y2", "collected": 9}))
    )
    assert port.container_ids == ["1.1", "1.2", "1.3", "2.1", "2.2", "3.1", "3.2", "4.1", "X", "6.1"]
    assert [column[-3:].tolist() for column in port.containers] == [
        [2, AT_GATE, IN_YARD],
        [IN_YARD, 1, AT_GATE],
        [NONE, NONE, 1],
        [NONE, 7, NONE],
        [NONE, NONE, 9],
    ]
