"""Users' variants, problems and solvers, and the checks that they get."""

import shutil
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import terminal_agents
import terminal_gym as tg
from support import EXAMPLES, ROOT, code_blocks, example, roll_out
from terminal_gym import testing
from terminal_gym.authoring import Environment
from terminal_gym.registry import find_problem

pytestmark = pytest.mark.usefixtures("own_folder")
QUAY, BERTHS, MINE = "TerminalGym/QuayCrane-v0", "berths:Berths/Allocation-v0", "Mine/Own-v0"
SOURCE = (EXAMPLES / "berth_allocation" / "berths.py").read_text()


@pytest.fixture
def berths(own_folder):
    (own_folder / "berths.py").write_text(SOURCE)


def vessel(rng):
    tasks = [{"id": bay, "bay": bay, "duration": rng.integers(1, 50)} for bay in range(1, rng.integers(4, 8))]
    return {"bays": 8, "travel_time": 1, "safety_margin": 0, "tasks": tasks, "cranes": [{"id": "A", "bay": 1}]}


def test_a_variant_with_settings_equals_its_base_with_those_settings():
    tg.register(MINE, QUAY, preset="small", tasks=7)
    assert tg.generate(MINE, seed=3).tasks == tg.generate(QUAY, "small", seed=3, tasks=7).tasks
    testing.check_environment(MINE)


def test_a_variant_uses_the_instances_in_a_folder(own_folder):
    shutil.copy(EXAMPLES / "quay-10-tasks.json", own_folder)
    tg.register(MINE, QUAY, instances=own_folder)
    assert roll_out(gym.make(MINE))[0].instance == "quay-10-tasks"
    assert tg.evaluate(MINE, ["search"]).rows[0].objective == 520


def test_a_variant_samples_from_a_function():
    tg.register(MINE, QUAY, generator=vessel)
    assert tg.generate(MINE, seed=1).tasks != tg.generate(MINE, seed=2).tasks
    testing.check_environment(MINE)


def test_single_and_vector_environments_use_a_users_reward():
    tg.register(MINE, QUAY, preset="small", reward=lambda step: -step.result.objective if step.result else 0)
    result, rewards = roll_out(gym.make(MINE))
    assert rewards == [0] * (len(rewards) - 1) + [-result.objective]
    envs = gym.make_vec(MINE, 2)
    envs.reset(seed=0)
    while not (step := envs.step(np.zeros(2, int)))[2].any():
        assert not step[1].any()
    assert (step[1] == -step[4]["objective"] * step[2]).all()


@pytest.mark.slow
def test_a_variant_reaches_a_new_process():
    fields = example("quay-10-tasks")[0]
    tg.register(MINE, QUAY, generator=lambda rng: fields)
    envs = gym.make_vec(MINE, 1, "async", vector_kwargs={"context": "spawn"})
    assert (envs.reset(seed=0)[0]["candidates"][0] == gym.make(MINE).reset(seed=0)[0]["candidates"]).all()
    envs.close()


@pytest.mark.parametrize(
    ("env_id", "arguments", "cause"),
    [
        ("no version", {}, "Namespace/Name-v0"),
        ("TerminalGym/Mine-v0", {}, "namespace"),
        ("CartPole-v1", {}, "another package"),
        (MINE, {"taks": 3}, "tasks"),
        (MINE, {"tasks": -3}, "tasks"),
        (MINE, {"preset": "small", "generator": vessel}, "only one"),
        (MINE, {"reward": "shaped"}, "reward"),
        (MINE, {"instances": EXAMPLES / "agv-9-containers.json"}, "AgvLoading"),
    ],
)
def test_a_bad_variant_is_refused_and_not_registered(env_id, arguments, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.register(env_id, QUAY, **arguments)
    assert MINE not in gym.registry


def test_a_toml_file_stands_for_an_id(own_folder, cli, refused):
    file = own_folder / "night.toml"
    file.write_text(f'id = "{MINE}"\nbase = "{QUAY}"\npreset = "small"\n[settings]\ntasks = 7\n')
    assert cli("generate", file, "-o", "vessel.json")[0] == 0
    assert len(tg.read("vessel.json").tasks) == 7
    file.write_text(f'id = "{MINE}"\nbase = "{QUAY}"\ngenerator = "absent:draw"\n')
    assert "absent" in refused("generate", file)
    file.write_text("id = ")
    assert "night.toml" in refused("generate", file)


@pytest.mark.slow
@pytest.mark.usefixtures("berths")
@pytest.mark.parametrize("solver", ["random", "rule", "rule:min-stay", "ga", "tabu", "search", "berths:first_come"])
def test_a_new_problem_inherits_the_solvers(solver):
    testing.check_solver(solver, BERTHS)


@pytest.mark.slow
@pytest.mark.usefixtures("berths")
@pytest.mark.xdist_group("torch")
def test_dqn_trains_on_a_new_problem():
    run = terminal_agents.train(
        BERTHS, "run", algo="dqn", steps=600, settings={"envs": 8, "validation": 2}, progress=False
    )
    testing.check_solver(str(run), BERTHS)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("if call.start < first_end]", "if call.start < first_end and len(self.calls) < 2]", "empty mask"),
        ("if call.start < first_end]", "if call.start < 0]", "is empty at the start"),
        (", 1 - call.ship.length / call.berth.length]", "]", "wrong shape"),
        ("1 - call.ship.length / call.berth.length", 'float("nan")', "NaN for spare_length"),
        ("1 - call.ship.length / call.berth.length", '__import__("random").random()', "unseeded randomness"),
        ("    gap = ", '    rng = __import__("numpy").random.default_rng()\n    gap = ', "unseeded randomness"),
        ("self.free_at[call.berth.id] = call.end", "pass", "the checker rejects .*overlap"),
        ("lambda port: Allocation(port).bound()", "lambda port: 10**9", "lower_bound"),
    ],
)
def test_check_environment_explains_each_fault(own_folder, old, new, advice):
    assert old in SOURCE
    (own_folder / "berths.py").write_text(SOURCE.replace(old, new))
    with pytest.raises(AssertionError, match=advice):
        testing.check_environment(BERTHS)


KERNELS = "".join(text for _, file, text in code_blocks(ROOT / "docs/guides/custom.md") if file == "two_machines.py")
COMPILED_GENERATOR = """
@kit.kernel
def draw_jobs(state, settings, stream):
    state.head.count = settings.jobs
    for job in range(settings.jobs):
        state.jobs[job].time = kit.integer(stream, 1, 99)

def instance(state, name):
    return Jobs(format=1, problem="two_machines", name=name, times=state.jobs["time"].tolist())

draw = kit.Generator(lambda settings: Sizes(2, settings.jobs), draw_jobs, instance)
tg.register("""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("generator", "old", "new", "advice"),
    [
        ("tg.register(", " = state.free_at[1] = 0", " = 0", "`reset` must reinitialise"),
        (COMPILED_GENERATOR, " = state.free_at[1] = 0", " = 0", "`reset` must reinitialise"),
        (COMPILED_GENERATOR, "] = instance.times", "] = 1", "`load` must write"),
        (
            "tg.register(",
            "+= job.time",
            "+= state.time",
            r"cannot be compiled: .*'time'.* \(two_machines.py, line \d+\)$",
        ),
        ("tg.register(", "+= job.time", "+= job.tiem", "a record has no field 'tiem'"),
    ],
    ids=["reset", "reset with a compiled generator", "load", "misspelt table", "misspelt field"],
)
def test_check_environment_explains_faults_in_kernels(own_folder, generator, old, new, advice):
    assert old in KERNELS
    (own_folder / "two_machines.py").write_text(KERNELS.replace("tg.register(", generator).replace(old, new))
    with pytest.raises(AssertionError, match=advice):
        testing.check_environment("two_machines:Shop/TwoMachines-v0")


@pytest.mark.usefixtures("berths")
def test_a_fault_in_a_second_table_names_that_file(own_folder, refused):
    (own_folder / "ships.csv").write_text("id,arrival,length,work\nS1,0,100,50\n")
    (own_folder / "quay.csv").write_text("id,length,cranes\nB1,300,2\nB2,200,0\n")
    assert "quay.csv: berths[1]" in refused(
        "solve", "ships.csv", "--problem", "berths:berth_allocation", "--berths", "quay.csv"
    )


@pytest.mark.parametrize(("presets", "cause"), [(None, "at least one environment"), ({}, "at least one preset")])
def test_a_problem_needs_an_environment_with_a_preset(presets, cause):
    environments = [] if presets is None else [Environment("Empty/Port-v0", "No presets", presets)]
    with pytest.raises(tg.InputError, match=cause):
        tg.register(replace(find_problem("quay_crane"), name="empty", environments=environments))


def test_a_users_solver_is_checked_and_its_failure_stops_no_other():
    def cheat(instance):
        honest = tg.solve(instance, "rule")
        return tg.Result.of(instance, honest.operations[1:], honest.objective)

    with pytest.raises(AssertionError, match="coverage"):
        testing.check_solver(cheat, QUAY)
    evaluation = tg.evaluate(QUAY, ["rule", cheat], preset="small", instances=2)
    assert [(row.solver, row.failed) for row in evaluation.rows] == [("rule", 0), ("cheat", 2)]
