from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import terminal_gym as tg

VESSEL = tg.generate("QuayCrane-v0", seed=1)
FROM_FILE = ["search[start=plans/s.json,time_limit=0]"]


def test_a_changed_start_file_counts_as_new(own_folder):
    def objective(**arguments):
        (result,) = tg.evaluate(VESSEL, FROM_FILE, **arguments).results
        return result.objective

    tg.solve(VESSEL, "random").write("plans/s.json")
    before = objective(out="out")
    assert objective(out="out") == before
    assert len(list(Path("out/results").iterdir())) == 1
    tg.solve(VESSEL, "search", effort=0.05).write("plans/s.json")
    assert objective(out="out") == objective() < before


def test_a_word_is_not_taken_for_a_file_of_that_name(own_folder):
    Path("random").touch()
    Path("greedy").mkdir()
    assert not tg.evaluate(VESSEL, "tabu[start=random],tabu[start=greedy]", time_limit=0).failures


@pytest.mark.slow
def test_a_start_file_reaches_a_worker_in_another_folder(own_folder, monkeypatch):
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(1, threads_per_worker=1, host="127.0.0.1", **options) as cluster:
        Path("here").mkdir()
        monkeypatch.chdir("here")
        tg.solve(VESSEL, "search", effort=0.05).write("plans/s.json")
        with Client(cluster, set_as_default=False) as client:
            assert not any(client.run(lambda: Path("plans/s.json").exists()).values())
        (result,) = tg.evaluate(VESSEL, FROM_FILE, scheduler=cluster.scheduler_address).results
    assert result.objective <= tg.Result.read("plans/s.json").objective
