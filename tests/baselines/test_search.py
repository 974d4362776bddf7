"""The solver `search` on every deterministic problem."""

import pytest
from hypothesis import given, settings

import terminal_gym as tg
from problems.agv_loading.strategies import ships
from problems.mixed_cross.strategies import ports
from problems.quay_crane.strategies import vessels
from problems.straddle_dual_cycle.strategies import terminals
from problems.unloading.strategies import unloadings
from problems.yard_storage.strategies import yards
from support import EXAMPLES, PLANNING_IDS

every_id = pytest.mark.parametrize("env_id", PLANNING_IDS)
QUAY = "TerminalGym/QuayCrane-v0"


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.result.json")), ids=lambda file: file.name)
def test_the_default_solver_matches_the_examples(file):
    result = tg.solve(file.with_name(file.name.replace(".result", "")))
    assert result.solver == ("ppo" if result.problem == "port" else "search")
    assert result.objective <= tg.Result.read(file).objective * (1.001 if "mixed" in file.name else 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "instances",
    [
        vessels(14, 5),
        unloadings(7, 14, 4),
        ships(10, 4),
        terminals(14, most_spare_slots=6),
        yards(6, 3),
        ports(3, 2, 12),
    ],
    ids=["quay", "unloading", "agv", "straddle", "yard", "mixed"],
)
def test_unusual_instances_get_valid_schedules_no_worse_than_the_start(instances):
    @settings(max_examples=40)
    @given(instances)
    def search(instance):
        start = tg.solve(instance, "random")
        found = tg.solve(instance, "search", effort=0.02, start=start)
        assert found.objective <= min(start.objective, tg.solve(instance, "rule").objective)

    search()


@pytest.mark.slow
@settings(max_examples=20)
@given(unloadings(5, 8, 3, scenarios=True))
def test_with_scenarios_search_is_never_worse_than_the_rule(instance):
    rule, found = tg.evaluate(instance, "rule,search[effort=0.1]").results
    assert found.objective <= rule.objective or (found.p_robust and not rule.p_robust)


@pytest.mark.slow
@settings(max_examples=40)
@given(vessels(6, 3))
def test_search_finds_the_optimum_of_tiny_vessels(vessel):
    assert tg.solve(vessel, "search").objective == tg.solve(vessel, "cp").objective


@pytest.mark.slow
@every_id
def test_search_beats_the_rule_with_the_same_schedule_on_any_number_of_threads(env_id):
    instance, results = tg.generate(env_id, "medium", 1), []
    for threads in (1, 3):
        tg.set_threads(threads)
        try:
            results.append(tg.solve(instance, "search", effort=0.1))
        finally:
            tg.set_threads(None)
    assert results[0].operations == results[1].operations
    assert tg.evaluate(instance, "rule,search[effort=0.1]").rows[1].wins == 1


@pytest.mark.slow
@every_id
def test_search_never_ends_worse_than_its_start(env_id, tmp_path):
    instance = tg.generate(env_id, "medium", 3)
    good = tg.solve(instance, "search", effort=0.1)
    good.write(tmp_path / "plan.json")
    assert tg.solve(instance, "search", time_limit=0, start=good).objective == pytest.approx(good.objective)
    if "Robust" not in env_id:  # there, improving one scenario's best makespan raises the same plan's objective
        assert tg.solve(instance, "search", effort=0.001, start=tmp_path / "plan.json").objective <= good.objective


def test_search_starts_from_an_agents_schedule():
    instance = tg.generate(QUAY, "medium", 1)
    agent = tg.solve(instance, "ppo", samples=64)
    assert agent.objective < tg.solve(instance, "rule").objective
    assert tg.solve(instance, "search", samples=64, effort=1e-6, start="ppo").objective <= agent.objective


def test_search_stops_at_the_lower_bound():
    instance = tg.generate("TerminalGym/StraddleDualCycle-v0", "60x2x6", 3)
    assert tg.solve(instance, "rule").status == "feasible"
    assert tg.solve(instance, "search", time_limit=10**5).status == "optimal"


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("genetic", "start: unknown solver"),
        (5, "start: must be a solver's name"),
        (EXAMPLES / "quay-20-tasks-windows.result.json", "start: not a valid schedule of quay-10-tasks"),
    ],
)
def test_an_invalid_start_is_refused_with_its_cause(start, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.solve(EXAMPLES / "quay-10-tasks.json", start=start)


def test_a_start_with_outdated_claims_is_taken_for_its_schedule():
    instance = tg.example("quay-10-tasks")
    start = tg.solve(instance, "ga").model_copy(update={"status": "optimal", "bound": 1, "metrics": {"cranes_used": 9}})
    assert tg.solve(instance, "search", time_limit=0, start=start).objective == start.objective
