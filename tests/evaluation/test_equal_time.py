"""`evaluate` at equal time, its curves, and its notice of solvers that have changed."""

import json
import signal
import threading
import warnings

import pytest

import terminal_gym as tg
from terminal_gym.evaluation.curves import curves_of

QUAY = "TerminalGym/QuayCrane-v0"


def test_the_table_names_the_time_and_the_cores(tmp_path):
    tg.set_threads(1)
    try:
        evaluation = tg.evaluate(QUAY, "rule,ga,random", instances=2, equal_time=0.05, out=tmp_path)
    finally:
        tg.set_threads(None)
    assert [row.cores for row in evaluation.rows] == [1, 1, 1]
    assert "every solver could use 0.05 s and 1 core on each instance" in str(evaluation)
    assert evaluation.rows[2].seconds >= 0.045
    assert '"shape": "hv"' in (tmp_path / "report.html").read_text().replace('":"', '": "')
    assert "cores" not in str(tg.evaluate(QUAY, "rule", instances=2))


def test_a_solver_with_a_limit_of_its_own_is_not_called_equal():
    assert "Not at equal time" in str(tg.evaluate(QUAY, "ga,ga[time_limit=0.02]", instances=1, equal_time=0.01))


def test_a_curve_is_the_mean_gap_of_each_runs_best_so_far():
    def scripted(instance, budget):
        result = tg.solve(instance, "rule")
        late = 1e-4 if instance.name.endswith("0") else 1e-3
        budget.progress += [(late / 10, 2 * result.objective), (late, result.objective)]
        threading.Event().wait(2e-3)
        return result

    evaluation = tg.evaluate(QUAY, [scripted], instances=2, equal_time=1)
    (curve,) = curves_of(evaluation.rows, evaluation._by_case).values()
    assert curve.seconds[0] == pytest.approx(1e-4)
    assert [gap for seconds, gap in zip(*curve, strict=True) if 1e-4 < seconds < 1e-3][:1] == [50]
    assert curve.gaps[-1] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"equal_time": 0}, "above 0"),
        ({"equal_time": "1"}, "above 0"),
        ({"equal_time": 1, "time_limit": 2}, "only one"),
    ],
)
def test_a_bad_equal_time_is_refused(arguments, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.evaluate(QUAY, **arguments)


def test_stored_results_of_a_changed_solver_are_kept_and_named(tmp_path):
    arguments = {"solvers": "rule,ppo,search[start=ppo,effort=0.001]", "instances": 1, "out": tmp_path}
    with warnings.catch_warnings(action="error"):
        tg.evaluate(QUAY, **arguments)
        tg.evaluate(QUAY, **arguments)
    for file in (tmp_path / "results").iterdir():  # as the first release stored them
        file.write_text(json.dumps({k: v for k, v in json.loads(file.read_text()).items() if k != "revision"}))
    stored = {file: file.read_bytes() for file in (tmp_path / "results").iterdir()}
    with pytest.warns(UserWarning, match=r": ppo, search\[start=ppo,effort=0.001\] have changed.*--overwrite"):
        assert "--overwrite" in str(tg.evaluate(QUAY, **arguments))
    assert stored == {file: file.read_bytes() for file in (tmp_path / "results").iterdir()}
    assert "--overwrite" not in str(tg.evaluate(QUAY, **arguments, overwrite=True))


def test_a_ctrl_c_that_strikes_in_a_finaliser_is_not_lost():
    class Garbage:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    def unlucky(instance):
        Garbage()
        for _ in range(500):
            threading.Event().wait(0.01)
        return tg.solve(instance, "rule")

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert tg.evaluate(QUAY, [unlucky], instances=1).interrupted
    finally:
        signal.signal(signal.SIGINT, before)
