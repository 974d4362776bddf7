"""`tg.sweep` and its command."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import terminal_gym as tg
from terminal_gym.evaluation.sweeps.grid import grid_of
from terminal_gym.evaluation.sweeps.runs import Run
from terminal_gym.formats.reading import Reading

SMALL = "Port-v0", "--preset", "small", "--seeds", "2"


def small(vary, solvers="rule", **arguments):
    return tg.sweep("Port-v0", vary, solvers, **{"preset": "small", "seeds": 3, **arguments})


def table(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def varied(instance, **values):
    (point,) = grid_of(instance, None, {name: [value] for name, value in values.items()}, {}, Reading())
    return point.case(0).instance


@pytest.fixture
def made(monkeypatch):
    """The runs that are really made."""
    runs, run = [], Run.run
    monkeypatch.setattr(Run, "run", lambda self: runs.append(self) or run(self))
    return runs


def test_the_figures_are_those_of_solving_each_instance():
    sweep = small({"vehicles": np.array([1, 3]), "traffic": [1, 2]}, "rule,rule:fifo", seed=5)
    assert [(row.solver, *row.values.values()) for row in sweep.rows] == [
        (solver, vehicles, traffic) for solver in ("rule", "rule:fifo") for traffic in (1, 2) for vehicles in (1, 3)
    ]
    one, three = (
        np.array(
            [
                tg.solve(tg.generate("Port-v0", "small", seed, vehicles=vehicles, traffic=2), "rule:fifo").objective
                for seed in (5, 6, 7)
            ]
        )
        for vehicles in (1, 3)
    )
    for (mean, margin), sample in (
        (sweep.rows[-1].figures["objective"], three),
        (sweep.rows[-1].change, 100 * (three - one) / one.mean()),
    ):
        assert (mean - margin, mean + margin) == pytest.approx(stats.ttest_1samp(sample, 0).confidence_interval())
    assert sweep.rows[-2].change is None


def test_the_command_writes_tables_and_a_chart(own_folder, cli):
    status, output, _ = cli("sweep", *SMALL, "--vary", "moves=[3,7],[8,9]", "--vary", "vehicles=1,2", "-o", "out")
    assert status == 0
    assert "hours_in_port" in output
    assert Path("out/summary.md").read_text("utf-8") == output
    runs, rows = table("out/runs.csv"), table("out/summary.csv")
    assert (len(runs), len(rows), rows[1]["moves"]) == (8, 4, "[8, 9]")
    assert float(rows[0]["objective_low"]) < float(rows[0]["objective"]) < float(rows[0]["objective_high"])
    assert Path("out/chart.png").read_bytes().startswith(b"\x89PNG")
    for file in Path("out").rglob("*.json"):
        assert json.loads(file.read_text())["format"] == 1
        assert file.stat().st_size < 1000


def test_a_second_sweep_solves_only_what_is_missing(tmp_path, made):
    first = small({"vehicles": [1]}, seeds=2, out=tmp_path)
    assert small({"vehicles": [1, 2]}, seeds=2, out=tmp_path).rows[0] == first.rows[0]
    assert [run.point.values["vehicles"] for run in made] == [1, 1, 2, 2]
    stored = tmp_path / made[0].file
    stored.write_text("{")
    with pytest.warns(UserWarning, match="solving again"):
        assert small({"vehicles": [1]}, seeds=2, out=tmp_path).rows == first.rows
    small({"vehicles": [1]}, seeds=1, settings={"noise": 0.3}, out=tmp_path)
    assert len(made) == 6
    stored.write_text('{"format": 2}')
    with pytest.raises(tg.InputError, match="format 2 is newer"):
        small({"vehicles": [1]}, out=tmp_path)


def test_ctrl_c_keeps_the_finished_seeds(tmp_path):
    calls = []

    def impatient(instance):
        calls.append(instance.name)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return tg.solve(instance, "rule")

    sweep = small({"vehicles": [1, 2]}, [impatient], out=tmp_path)
    assert sweep.interrupted
    assert [row.seeds for row in sweep.rows] == [1, 1]
    assert len(list(tmp_path.glob("runs/*"))) == 3


def test_a_failed_run_is_listed(tmp_path):
    def choosy(instance):
        if instance.vehicles == 1:
            raise tg.NoScheduleError("too few")
        return tg.solve(instance, "rule")

    sweep = small({"vehicles": [1, 2]}, [choosy], seeds=1, out=tmp_path)
    assert [(row.seeds, row.failed) for row in sweep.rows] == [(0, 1), (1, 0)]
    assert sweep.failures == ["choosy failed at vehicles=1 with seed 0: too few"]


def test_seeds_give_realisations_of_an_instance():
    instance = tg.generate("Port-v0", "small")
    assert "Every seed gave the same" in str(tg.sweep(instance, {"vehicles": [2]}, seeds=2))
    quiet, noisy = tg.sweep(instance, {"noise": [0, 0.3]}, seeds=3).rows
    assert quiet.figures["objective"] == (tg.solve(instance, "rule").objective, 0)
    assert noisy.figures["objective"].margin > 0


@pytest.mark.parametrize("layout", ["coordinates", "travel"])
def test_a_ports_equipment_varies(layout):
    instance = tg.generate("Port-v0", "small")
    if layout == "travel":
        rows = (dict(zip(instance.places, row, strict=True)) for row in instance.travel_times.tolist())
        travel = dict(zip(instance.places, rows, strict=True))
        instance = instance.model_copy(update={"travel": travel, "coordinates": None, "speed": None})
    assert varied(instance, cranes=2, traffic=1) == instance.with_seed(0)
    for cranes in (1, 5):
        changed = varied(instance, cranes=cranes, yard_cranes=2, block_capacity=50)
        assert {len(berth.cranes) for berth in changed.berths} == {cranes}
        assert {(block.cranes, block.capacity) for block in changed.blocks} == {(2, 50)}
        assert set(changed.travel_times[:, -1]) <= set(instance.travel_times[:, -1])
        tg.solve(changed, "rule")


@pytest.mark.parametrize("factor", [0.5, 1.25, 3])
def test_a_ports_traffic_varies(factor):
    instance = tg.generate("Port-v0", "small", days=3)
    changed = varied(instance, traffic=factor, block_capacity=100)
    assert changed.calls == instance.calls
    assert len(changed.container_ids) == pytest.approx(factor * len(instance.container_ids), abs=4)
    trucks = [time for time in changed.containers.collected.tolist() if time >= 0]
    assert len(set(trucks)) > 0.9 * len(trucks)
    tg.solve(changed, "rule")


def test_another_problem_sweeps():
    sweep = tg.sweep("QuayCrane-v0", {"cranes": [1, 2]}, preset="small", seeds=2)
    assert sweep.rows[1].change.mean < 0
    assert len(sweep.plot(["objective"]).axes) == 1
    with pytest.raises(tg.InputError, match="unknown figure"):
        sweep.plot(["speed"])


@pytest.mark.slow
def test_dask_gives_the_same_figures():
    instance, arguments = tg.generate("Port-v0", "small"), {"settings": {"noise": 0.3}, "seeds": 2}
    here, there = (tg.sweep(instance, {"cranes": [1, 3]}, workers=workers, **arguments) for workers in (None, 1))
    assert here.rows == there.rows


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("Port-v0 --vary vehicle=1", 'did you mean "vehicles"'),
        ("Port-v0 --vary vehicles=2,0", "vehicles: must be at least 1"),
        ("Port-v0 --vary vehicles=2,x", "must be a whole number"),
        ("Port-v0 --vary vehicles=", "takes a name and its values"),
        ("Port-v0 --vary vehicles=2,2", "listed twice"),
        ("Port-v0 --vary vehicles=1 --vary vehicles=2", "varied twice"),
        ("Port-v0 --vary vehicles=1 --set vehicles=2", "both varied and set"),
        ("Port-v0 --vary vehicles=1 --preset tiny", "unknown preset"),
        ("Port-v0 --vary vehicles=1 --seeds 0", "seeds: must be at least 1"),
        ("Port-v0 --vary vehicles=1,2,3,4 --vary cranes=1,2,3 --seeds 10000", "120,000 runs pass the limit"),
        ("port.json --vary vehicles=1 --solvers rule:nothing", "nothing"),
        ("port.json --vary noise=0,1 --solvers rule[noise=0.5]", "which the sweep varies"),
        ("port.json --vary days=1,2", 'unknown setting "days"'),
        ("port.json --vary vehicles=1 --preset small", "goes with an environment id"),
        ("port.json --vary block_capacity=9,1", "block_capacity=1: flows["),
        ("port.json --vary traffic=1,0", "must be a number above 0"),
        ("port.json --vary cranes=1.5", "must be a whole number"),
        ("missing.json --vary vehicles=1", "missing.json"),
        ("port.json --vary vehicles=1 -o .", "holds other files"),
        ("port.json --vary vehicles=1 -o port.json", "is a file"),
    ],
)
def test_bad_input_is_refused_before_any_work(words, message, own_folder, cli, made):
    tg.generate("Port-v0", "small").write("port.json")
    status, output, errors = cli("sweep", "-o", "out", *words.split())
    assert (status, output, made, errors.count("\n")) == (2, "", [], 1)
    assert message in errors
    assert not Path("out").exists()


@pytest.mark.parametrize("vary", [{}, {"vehicles": []}, {"vehicles": 3}, {"vehicles": range(1, 10**12)}])
def test_bad_lists_are_refused(vary):
    with pytest.raises(tg.InputError):
        small(vary)
