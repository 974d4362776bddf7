"""The rules that `tg.check` applies to every problem: modes, the status and the metrics."""

import warnings

import numpy as np
import pytest

import terminal_gym as tg
from support import EXAMPLES, example
from terminal_gym.checker import _check_metrics

RESULTS = sorted(file.name.removesuffix(".result.json") for file in EXAMPLES.glob("*.result.json"))


@pytest.fixture(scope="module")
def quay():
    instance = tg.example("quay-10-tasks")
    return instance, tg.solve(instance, "rule").to_dict()


def broken_rule(instance, result):
    with pytest.raises(tg.InvalidScheduleError) as refusal:
        tg.check(instance, result)
    return refusal.value.rule


def test_a_result_in_another_mode_is_accepted_with_a_warning(tmp_path, cli):
    free = tg.example("straddle-8-containers").model_copy(update={"cycle": None})
    single = free.model_copy(update={"cycle": "single"})
    with warnings.catch_warnings(action="error"):
        dual = tg.solve(single, "rule", cycle="dual")
        tg.check(free, dual)
        tg.check(single, tg.solve(single, "rule"))
    with pytest.warns(UserWarning, match='cycle: the instance has "single", .* "dual"') as caught:
        tg.check(single, dual)
    assert [warning.filename for warning in caught] == [__file__]
    single.write(tmp_path / "vessel.json")
    dual.write(tmp_path / "plan.json")
    status, output, errors = cli("check", tmp_path / "vessel.json", tmp_path / "plan.json")
    assert (status, output) == (0, f"valid: objective {dual.objective}, cycle dual (the instance has cycle single)\n")
    assert errors == f"warning: {caught[0].message}\n"


def test_optimal_contradicts_only_a_bound_below_the_objective(quay):
    instance, plan = quay
    assert broken_rule(instance, plan | {"status": "optimal", "bound": plan["objective"] - 1}) == "status"
    for status, bound in (("optimal", plan["objective"]), ("optimal", None), ("feasible", 1)):
        tg.check(instance, plan | {"status": status, "bound": bound})


@pytest.mark.parametrize("name", RESULTS)
def test_each_metric_must_be_what_the_operations_give(name):
    instance, stored = example(name)
    tg.check(instance, stored)
    plan = tg.solve(instance, lambda _: tg.Result.from_dict(stored)).to_dict()
    assert plan["metrics"]
    for metric, value in plan["metrics"].items():
        tg.check(instance, plan | {"metrics": {metric: value, "mine": "anything"}})
        assert broken_rule(instance, plan | {"metrics": {metric: value + 0.01}}) == "metrics"


@pytest.mark.parametrize("value", [-1, None, "2", True, [2], {}, 10**400, float("nan"), float("inf"), object()])
@pytest.mark.parametrize("metric", ["cranes_used", "quay_utilisation"])
def test_a_metric_of_any_wrong_kind_is_refused(quay, metric, value):
    instance, plan = quay
    assert broken_rule(instance, plan | {"metrics": {metric: value}}) == "metrics"


def test_a_metric_may_be_unrounded_or_a_numpy_number(quay):
    instance, plan = quay
    true = plan["metrics"]
    given = {"quay_utilisation": true["quay_utilisation"] + 1e-5, "cranes_used": np.int64(true["cranes_used"])}
    tg.check(instance, plan | {"metrics": given})


def test_a_problems_own_metrics_agree_with_their_form_in_a_file():
    computed = {"berths": {1: (2, 0.1 + 0.2)}, "mean": float("nan")}
    _check_metrics({"berths": {"1": [2, 0.3]}, "mean": None}, computed)
    _check_metrics(computed, computed)


def test_solve_replaces_stale_metrics_and_keeps_a_solvers_own(quay):
    instance, plan = quay
    result = tg.solve(instance, lambda _: tg.Result.from_dict(plan | {"metrics": {"cranes_used": 9, "nodes": 5}}))
    assert result.metrics == plan["metrics"] | {"nodes": 5}
