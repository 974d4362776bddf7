"""Helpers that the tests of every problem share."""

import json
import math
import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import terminal_gym as tg
from terminal_gym.base.plugins import entries
from terminal_gym.engine.states import new_states, state_at
from terminal_gym.registry import find_problem

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
PACKAGES = {"terminal_gym": ROOT, "terminal_agents": ROOT / "agents", "terminal_baselines": ROOT / "baselines"}
ENV_IDS = list(entries("environments"))
LIVE_IDS = [env_id for env_id in ENV_IDS if "/Live" in env_id]
PORT = "TerminalGym/Port-v0"
# A later version has the same instances and solvers, so tests of those need only the first.
PLANNING_IDS = [env_id for env_id in ENV_IDS if env_id not in (*LIVE_IDS, PORT) and env_id.endswith("-v0")]
NEWEST_IDS = list({env_id.rpartition("-v")[0]: env_id for env_id in sorted(ENV_IDS)}.values())


def example(name):
    """An example instance and its optimal result, as dicts to change at will."""
    return tuple(json.loads((EXAMPLES / f"{name}{suffix}").read_text()) for suffix in (".json", ".result.json"))


def env_for(instance, **arguments):
    instance = tg.read(instance)
    return gym.make(find_problem(instance.problem).environment_for(instance).id, instance=instance, **arguments)


def legal_actions(masks, rng):
    """One legal row for each line of `masks`."""
    return (rng.random(masks.shape) + 2.0 * masks).argmax(-1)


def roll_out(env, seed=0):
    """Take random legal actions to the end, checking each observation. Returns the result and the rewards."""
    rng, rewards, ended = np.random.default_rng(seed), [], False
    observation, _ = env.reset(seed=seed)
    while not ended:
        assert observation["mask"].any()
        assert observation in env.observation_space
        observation, reward, ended, truncated, info = env.step(legal_actions(observation["mask"], rng))
        assert not truncated
        assert not info["illegal_action"]
        rewards.append(reward)
    result = env.unwrapped.result()
    assert info["objective"] == pytest.approx(result.objective)
    return result, rewards


def best_by_exhaustion(instance, *, prune=False):
    """The least objective over all sequences of actions.

    Without `prune` it also proves that no state's bound is above what can be reached from that state.
    """
    instance = tg.read(instance)
    dynamics = find_problem(instance.problem).dynamics
    stack, seen, best = [], {}, math.inf

    def level(depth):
        while len(stack) <= depth:
            states = new_states(dynamics, dynamics.sizes(instance), 1)
            stack.append((state_at(states, 0), [table.reshape(-1).view(np.uint8) for table in states]))
        return stack[depth]

    def search(depth, rows):
        nonlocal best
        state, tables = level(depth)
        bound = dynamics.bound(state)
        if rows == 0:
            best = min(best, bound)
            return bound
        key = hash(b"".join(table.tobytes() for table in tables))
        if key in seen:
            return seen[key]
        reached = math.inf
        child, child_tables = level(depth + 1)
        for row in range(rows):
            if prune and bound >= best:
                break
            for copy, table in zip(child_tables, tables, strict=True):
                copy[:] = table
            reached = min(reached, search(depth + 1, dynamics.step(child, row)))
        assert bound <= reached + 1e-6
        seen[key] = reached
        return reached

    dynamics.load(instance, level(0)[0])
    search(0, dynamics.reset(level(0)[0]))
    return best


def broken_rule(instance, result):
    """The checker's error for a schedule that must be invalid."""
    with pytest.raises(tg.InvalidScheduleError) as caught:
        tg.check(instance, result)
    return caught.value


def changed(document, path, value):
    """A copy of a JSON document with the value at "a/0/b" replaced, or removed where `value` is `...`."""
    copy = json.loads(json.dumps(document))
    *parents, last = (int(step) if step.isdigit() else step for step in path.split("/"))
    owner = copy
    for step in parents:
        owner = owner[step]
    if value is ...:
        del owner[last]
    else:
        owner[last] = value
    return copy


def code_blocks(page):
    """Each fenced block's language, the file that its `title` names, if any, and its text."""
    return re.findall(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', page.read_text(), re.DOTALL | re.MULTILINE)
