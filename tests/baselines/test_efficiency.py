import pytest

import terminal_gym as tg
from support import EXAMPLES
from terminal_baselines import dea, sweep_fleets
from terminal_gym.problems.agv_loading.presets import TABLE_2

SHIP = EXAMPLES / "agv-9-containers.json"
# The paper's Table 3, whose cases are those of its Table 2.
INPUTS = [(cranes, agvs, yard_cranes) for _, agvs, cranes, yard_cranes in TABLE_2]
RATES = [
    *(0.377, 0.411, 0.405, 0.451, 0.532, 0.672, 0.734, 0.725, 0.876, 0.914, 0.959, 1.062, 1.110),
    *(0.945, 0.984, 0.979, 0.919, 1.020, 1.079, 1.020, 1.177, 1.235, 0.701, 0.967, 1.221, 1.298),
]
PRINTED = [
    *(0.436, 0.475, 0.468, 0.521, 0.561, 0.653, 0.923, 0.913, 1.000, 0.823, 0.864, 0.957, 1.000),
    *(0.792, 0.825, 0.821, 0.828, 0.856, 0.847, 0.855, 0.987, 1.000, 0.681, 0.811, 0.901, 0.958),
]
BASE_CASE = 23


def test_dea_reproduces_the_papers_base_case():
    base = dea(INPUTS, RATES)[BASE_CASE]
    assert base.score == pytest.approx(0.8115, abs=5e-5)
    assert (base.output_weight, *base.input_weights) == pytest.approx((0.839, 0.196, 0, 0.068), abs=1e-3)


def test_table_3_scores_every_case_with_the_base_cases_weights():
    scores = dea(INPUTS, RATES)
    shared = [scores[BASE_CASE].score_of(*case) for case in zip(INPUTS, RATES, strict=True)]
    differing = {
        row: round(score, 3) for row, score in enumerate(shared, start=1) if abs(score - PRINTED[row - 1]) > 0.001
    }
    # The paper rounds row 14 down, and prints 1 for row 22, which no weights can give it.
    assert differing == {14: 0.793, 22: 0.912}
    assert scores[21].score == pytest.approx(0.94, abs=1e-3)
    assert all(case.score >= score - 1e-9 for case, score in zip(scores, shared, strict=True))


def test_scores_do_not_depend_on_units():
    scaled = [(cranes * 1e9, agvs * 1e-9, yard_cranes) for cranes, agvs, yard_cranes in INPUTS]
    first, second = dea(INPUTS, RATES), dea(scaled, [rate * 1e-12 for rate in RATES])
    assert [case.score for case in second] == pytest.approx([case.score for case in first])


@pytest.mark.parametrize(
    ("inputs", "outputs", "cause"),
    [
        ([], [], "inputs must hold"),
        ([[1, 2], [1]], [1, 1], "all of one length"),
        ([[1], [2]], [1], "2 cases, but outputs has 1"),
        ([[1, 2], [3, 0]], [1, 1], r"inputs\[1\]\[1\]: must be above 0"),
        ([[1], [2]], [1, float("nan")], r"outputs\[1\]"),
    ],
)
def test_bad_cases_are_named(inputs, outputs, cause):
    with pytest.raises(tg.InputError, match=cause):
        dea(inputs, outputs)


def test_a_sweep_solves_each_fleet_and_ranks_them():
    cases = sweep_fleets(SHIP, agvs=[1, 3], yard_cranes=range(1, 4))
    assert len({(case.agvs, case.yard_cranes) for case in cases}) == len(cases) == 6
    scores = [round(case.efficiency.score, 6) for case in cases]
    assert scores == sorted(scores, reverse=True)
    assert scores[0] == 1 > scores[-1]
    for case in cases:
        fleet = {"agvs": case.agvs, "yard_cranes": case.yard_cranes}
        assert case.makespan == tg.solve(tg.read(SHIP).model_copy(update=fleet), "rule").objective
        assert case.containers_per_minute == pytest.approx(9 * 60 / case.makespan)


@pytest.mark.parametrize(
    ("words", "cases"),
    [((SHIP, "--agvs", "1-3,5"), 4), ((SHIP,), 25), (("--preset", "small", "--cranes", "1,2", "--agvs", "2,3"), 4)],
)
def test_the_command_prints_one_line_for_each_fleet(words, cases, cli):
    status, output, _ = cli("efficiency", *words)
    header, _, *lines = output.splitlines()
    assert (status, len(lines)) == (0, cases)
    assert lines[0].split("|")[[name.strip() for name in header.split("|")].index("efficiency")].strip() == "1.000"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--agvs", "0"), "--agvs takes sizes from 1"),
        (("--yard-cranes", "5-3"), '"5-3"'),
        (("--agvs", "1-1000", "--yard-cranes", "1-1000"), "1,000,000 cases"),
        ((SHIP, "--cranes", "2"), "for a generated instance"),
        ((EXAMPLES / "quay-10-tasks.json",), "needs agv_loading"),
        (("--solver", "magic"), "unknown solver"),
    ],
)
def test_the_command_names_bad_input(words, cause, refused):
    assert cause in refused("efficiency", *words)
