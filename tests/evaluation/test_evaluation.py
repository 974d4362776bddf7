"""`tg.evaluate` and the command `evaluate`: the statistics, the output folder, failures and invalid arguments."""

import csv
import json
import os
import shutil
import signal
import threading
from statistics import fmean

import numpy as np
import pytest

import terminal_gym as tg
from support import EXAMPLES, changed
from terminal_gym.evaluation.statistics import bootstrap, gap

QUAY = "TerminalGym/QuayCrane-v0"
VESSEL = EXAMPLES / "quay-10-tasks.json"
SMALL = {"preset": "small", "instances": 4}


def table(markdown):
    lines = (line for line in markdown.splitlines() if line.startswith("|"))
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


def csv_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def modification_times(folder):
    return {file.name: file.stat().st_mtime_ns for file in (folder / "results").iterdir()}


def test_the_statistics_match_the_individual_results():
    random, ga = tg.evaluate(QUAY, ["random", "ga"], seed=5, seeds=3, **SMALL).rows
    instances = [tg.generate(QUAY, "small", seed) for seed in range(5, 9)]
    own, other = (
        np.array([[tg.solve(one, solver, seed=seed).objective for seed in (5, 6, 7)] for one in instances])
        for solver in ("random", "ga")
    )
    gaps = 100 * (own.mean(1) / other.mean(1) - 1)
    assert (random.objective, random.gap_to_reference) == pytest.approx((own.mean(), gaps.mean()))
    assert gaps.min() <= random.interval_low < random.gap_to_reference < random.interval_high <= gaps.max()
    assert (random.wins, random.ties, random.losses, ga.ties) == (0, 0, 4, 4)
    assert random.gap_to_best == pytest.approx(100 * fmean(own.mean(1) / other.min(1) - 1))
    bounds = [tg.solve(one, "rule").bound for one in instances]
    assert ga.gap_to_bound == pytest.approx(100 * fmean(other.mean(1) / bounds - 1))


def test_a_bound_of_zero_gives_no_gap(tmp_path):
    (tmp_path / "bay.dat").write_text("2 2\n2 2 1\n0\n")  # no container is in another's way
    (row,) = tg.evaluate(tmp_path / "bay.dat", "rule").rows
    assert (row.objective, row.gap_to_bound) == (0, None)


def test_the_interval_is_as_wide_as_theory_says():
    values = np.random.default_rng(1).normal(3, 2, 400)
    low, high = bootstrap(values.tolist())
    assert ((low + high) / 2, (high - low) / 2) == pytest.approx((values.mean(), 1.96 * values.std() / 20), rel=0.05)
    assert bootstrap([1.0]) == (None, None)
    assert (gap(0, 0), gap(2, 0)) == (0, 200)


def test_gaps_to_best_known_values_by_folder(tmp_path, cli):
    for folder, name in (("one", "quay-10-tasks"), ("two", "quay-20-tasks-windows")):
        (tmp_path / "sets" / folder).mkdir(parents=True)
        for suffix in (".json", ".result.json"):
            shutil.copy(EXAMPLES / f"{name}{suffix}", tmp_path / "sets" / folder)
    (tmp_path / "best.csv").write_text("Title\n Objective ;Instance\n500;quay-10-tasks\n\n928;quay-20-tasks-windows\n")
    out = tmp_path / "out"
    status, output, _ = cli("evaluate", tmp_path / "sets", "--best-known", tmp_path / "best.csv", "--out", out)
    rows = {(row["set"], row["solver"]): row for row in table(output)}
    assert (status, len(rows)) == (0, 6)
    assert float(rows["one", "rule"]["to best known %"]) == pytest.approx(tg.solve(VESSEL, "rule").objective / 5 - 100)
    gaps = [float(rows[group, "ga"]["to best known %"]) for group in ("one", "two", "all")]
    assert gaps[2] == pytest.approx(sum(gaps[:2]) / 2, abs=0.01)
    assert (out / "summary.md").read_text() == output
    assert len(csv_rows(out / "summary.csv")) == 6
    assert (out / "chart.png").read_bytes().startswith(b"\x89PNG")
    stored = csv_rows(out / "results.csv")
    assert [row["best"] for row in stored] == ["500.0", "500.0", "928.0", "928.0"]
    assert cli("check", VESSEL, out / stored[0]["file"])[0] == 0


def test_a_second_run_does_only_what_is_missing(tmp_path):
    first = tg.evaluate(QUAY, "rule,random", out=tmp_path, **SMALL)
    before = modification_times(tmp_path)
    lost, cut, *_ = before
    (tmp_path / "results" / lost).unlink()
    (tmp_path / "results" / cut).write_text('{"format": 1, "pro')
    with pytest.warns(UserWarning, match="again"):
        second = tg.evaluate(QUAY, "rule,random,random[samples=9]", out=tmp_path, **SMALL)
    after = modification_times(tmp_path)
    assert len(after) == 12
    assert {name for name in before if after[name] != before[name]} == {lost, cut}
    assert [row.objective for row in second.rows[:2]] == [row.objective for row in first.rows]
    assert second.rows[2].objective < second.rows[1].objective
    tg.evaluate(QUAY, "rule", out=tmp_path, overwrite=True, **SMALL)
    assert sum(modified != after[name] for name, modified in modification_times(tmp_path).items()) == 4


@pytest.mark.xdist_group("torch")
def test_a_changed_agent_instance_or_limit_is_solved_again(tmp_path, run_folder):
    agent, out = shutil.copytree(run_folder, tmp_path / "agent"), tmp_path / "out"
    tg.evaluate(VESSEL, [agent], out=out)
    tg.evaluate(VESSEL, [agent], out=out, time_limit=5)
    tg.evaluate(tg.read(VESSEL).model_copy(update={"travel_time": 2}), [agent], out=out)
    settings = agent / "settings.json"
    settings.write_text(json.dumps(changed(json.loads(settings.read_text()), "trained_steps", 1)))
    assert tg.evaluate(VESSEL, [agent], out=out).results[0].solver == str(agent)
    assert len(modification_times(out)) == 4


def test_a_newer_result_or_an_unrelated_file_is_never_replaced(tmp_path, refused):
    tg.evaluate(VESSEL, "rule", out=tmp_path)
    (file,) = (tmp_path / "results").iterdir()
    file.write_text(json.dumps(changed(json.loads(file.read_text()), "format", 99)))
    assert "newer" in refused("evaluate", VESSEL, "--solvers", "rule", "--out", tmp_path)
    (tmp_path / "results.csv").write_text("mine")
    assert "--overwrite" in refused("evaluate", VESSEL, "--out", tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


@pytest.mark.slow
def test_a_failure_is_reported_and_stops_nothing_else(tmp_path, cli):
    tg.generate(QUAY, "large", tasks=5000, bays=200, cranes=50).write(tmp_path / "vast.json")
    status, output, _ = cli("evaluate", tmp_path / "vast.json", VESSEL, "--solvers", "rule:s-load,cp", "-o", tmp_path)
    *_, rule, cp = table(output)
    assert (status, rule["instances"], cp["instances"], cp["failed"]) == (0, "2", "1", "1")
    assert cp["wins/ties/losses"] == "1/0/0"
    assert "cp failed on QuayCrane-large-0 with seed 0" in output
    assert ["GB of memory" in row["error"] for row in csv_rows(tmp_path / "results.csv")] == [False, True, False, False]
    assert cli("evaluate", tmp_path / "vast.json", "--solvers", "cp")[0] == 1


@pytest.mark.slow
def test_ctrl_c_keeps_only_the_finished_instances(tmp_path):
    tg.solve(VESSEL, "random")
    solvers = "rule,random[samples=1000000000,time_limit=0.2]"
    tg.evaluate(QUAY, solvers, instances=1, out=tmp_path)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        evaluation = tg.evaluate(QUAY, solvers, instances=100, out=tmp_path)
    finally:
        signal.signal(signal.SIGINT, before)
    assert evaluation.interrupted
    assert 1 <= evaluation.rows[0].instances == evaluation.rows[1].instances < 100
    assert not any(tg.Result.read(file).interrupted for file in (tmp_path / "results").iterdir())


def test_names_are_escaped_in_markdown_csv_and_paths(tmp_path):
    folder = tmp_path / "<b>|$_$"
    tg.read(VESSEL).model_copy(update={"name": "=1+1/../.."}).write(folder / "a.json")
    text = str(tg.evaluate(folder, "rule", out=tmp_path / "out"))
    assert r"\<b>\|$\_$" in text
    assert csv_rows(tmp_path / "out" / "results.csv")[0]["instance"] == "'=1+1/../.."
    assert len(modification_times(tmp_path / "out")) == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--solvers", ","), "at least one"),
        (("--solvers", "rule,genetic"), "unknown solver"),
        (("--solvers", "rule:fastest"), "unknown rule"),
        (("--solvers", "ga[populaton=5]"), '"population"'),
        (("--solvers", "ga[5]"), "NAME=VALUE"),
        (("--solvers", "ga[seed=5]"), "not an option"),
        (("--solvers", "ga[time_limit=-1]"), "time limit"),
        (("--solvers", EXAMPLES), "not a run folder"),
        (("--reference", "tabu"), "unknown reference"),
        (("--set", "population=5"), "in brackets"),
        (("--seeds", 0), "seeds: must be at least 1"),
        (("--workers", 0), "workers: must be at least 1"),
        (("--workers", 2, "--scheduler", "127.0.0.1:1"), "only one"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(words, cause, tmp_path, refused):
    assert cause in refused("evaluate", VESSEL, "--out", tmp_path / "out", *words)
    assert not (tmp_path / "out").exists()


def test_an_empty_folder_is_refused(tmp_path, refused):
    assert "holds no instance" in refused("evaluate", tmp_path)


@pytest.mark.parametrize("row", ["a,fast", "a,-1", "a", "a,5,6", "b,2"])
def test_a_bad_best_known_row_is_named(row, tmp_path, refused):
    (tmp_path / "best.csv").write_text(f"instance,objective\nb,1\n{row}\n")
    assert "best.csv: row 3" in refused("evaluate", VESSEL, "--best-known", tmp_path / "best.csv")
