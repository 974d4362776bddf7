"""The whole terminal's rules and agents."""

import json
from statistics import fmean

import gymnasium as gym
import pytest

import terminal_agents
import terminal_gym as tg
from support import PORT
from terminal_baselines.port.rules import TUNED_FILE
from terminal_gym import testing
from terminal_gym.registry import find_problem, solver_names

SOLVERS = ("rule", "rule:fifo", "rule:min-empty_trip", "ga", "ppo", "dqn", "random")


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_keeps_the_contract(solver):
    testing.check_solver(solver, PORT, "small")


def test_only_policies_are_offered_and_the_default_is_an_agent(caplog):
    assert solver_names("port") == ["dqn", "ga", "ppo", "random", "rule", "a run's folder"]
    with caplog.at_level("INFO", "terminal_gym"):
        assert tg.solve(tg.example("port-3-calls")).solver == "ppo"
    assert "the default solver of port is ppo, in place of search" in caplog.text
    with pytest.raises(tg.InputError, match='unknown solver "tabu"; choose from dqn, ga'):
        tg.solve(tg.example("port-3-calls"), "tabu")
    with pytest.raises(tg.InputError, match=r'unknown rule "lifo".*fifo'):
        tg.solve(tg.example("port-3-calls"), "rule:lifo")


def test_ga_has_a_weight_for_every_feature_of_the_agents():
    assert tuple(json.loads(TUNED_FILE.read_text())["weights"]) == find_problem("port").dynamics.features


def test_an_agent_plays_alike_in_the_environment_and_as_a_solver():
    instance, agent = tg.generate(PORT, "small", 4), terminal_agents.load("ppo", PORT)
    assert tg.solve(instance, tg.Policy(agent.act)).operations == tg.solve(instance, "ppo").operations


def test_a_function_of_the_instance_is_a_solver():
    instance = tg.example("port-3-calls")
    assert tg.solve(instance, lambda given: tg.solve(given, "rule:fifo")).objective == 3532


def test_evaluating_plays_every_solver_on_the_same_outcomes_and_resumes(tmp_path):
    arguments = {"preset": "small", "instances": 3, "settings": {"noise": 0.3, "arrival_spread": 900}, "out": tmp_path}
    first, second = (tg.evaluate(PORT, ["rule:fifo", "ga"], **arguments) for _ in range(2))
    assert [row.solver for row in first.rows] == ["rule:fifo", "ga"]
    assert [one.seconds for one in first.results] == [one.seconds for one in second.results]
    for path in (tmp_path / "results").iterdir():
        tg.check(tmp_path / tg.Result.read(path).day, path)


def test_a_variant_plays_a_users_terminal_under_its_conditions(own_folder):
    tg.register("Mine/Port-v0", base=PORT, instances=[tg.example("port-3-calls")], noise=0.5)
    objectives = [one.objective for one in tg.evaluate("Mine/Port-v0", ["rule"], instances=4).results]
    assert len(set(objectives)) == 4
    assert fmean(objectives) == pytest.approx(tg.solve(tg.example("port-3-calls"), "rule").objective, rel=0.2)
    assert gym.make("Mine/Port-v0").reset(seed=0)[0]["mask"].any()
