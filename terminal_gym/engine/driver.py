"""The one batch driver: templates that `specialise` compiles around each problem's kernels."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from terminal_gym.engine.jit import member, specialise, unbound
from terminal_gym.problem import Problem, State, Table

EPISODE = np.dtype(
    [
        ("rows", "i8"),  # on offer; 0 once the episode has ended
        ("bound", "f8"),  # on the objective, or its estimate; the objective itself at the end
        ("first_bound", "f8"),
        ("reward", "f8"),  # of the last step
        ("illegal", "?"),  # whether the last action was masked
    ],
    align=True,
)

reset = step = observe = bound = draw = unbound


def _draw_instances(states: State, streams: Table, envs: Table, settings: Table, picks: Table) -> None:
    for position, env in enumerate(envs):
        draw(member(states, env), settings[picks[position]], streams[env])


def _begin(states: State, episodes: Table, envs: Table) -> None:
    for env in envs:
        state, episode = member(states, env), episodes[env]
        episode.rows = reset(state)
        episode.bound = episode.first_bound = bound(state)


def _advance(states: State, episodes: Table, actions: Table, sparse: bool) -> None:
    for env in range(len(episodes)):
        state, episode = member(states, env), episodes[env]
        episode.reward = 0.0
        episode.illegal = False
        if episode.rows == 0:
            continue
        row = actions[env]
        if not 0 <= row < episode.rows:
            episode.illegal = True
            row = 0
        episode.rows = 1
        while episode.rows == 1:  # a step with one option is no decision
            episode.rows = step(state, row)
            row = 0
        before = episode.first_bound if sparse else episode.bound
        episode.bound = bound(state)
        if not sparse or episode.rows == 0:
            episode.reward = (before - episode.bound) / max(episode.first_bound, 1.0)


def _show(states: State, episodes: Table, candidates: Table, context: Table, mask: Table) -> None:
    for env in range(len(episodes)):
        rows = episodes[env].rows
        own_candidates, own_context, own_mask = member((candidates, context, mask), env)
        if rows > 0:
            observe(member(states, env), own_candidates, own_context)
        # An ended episode keeps one blank row, so that no mask is ever empty.
        for row in range(max(rows, 1)):
            own_mask[row] = 1


class Driver(NamedTuple):
    draw_instances: Callable[[State, Table, Table, Table, Table], None]
    begin: Callable[[State, Table, Table], None]
    advance: Callable[[State, Table, Table, bool], None]
    show: Callable[[State, Table, Table, Table, Table], None]


@cache
def driver_for(problem: Problem) -> Driver:
    dynamics, name = problem.dynamics, problem.name
    return Driver(
        draw_instances=specialise(_draw_instances, name, draw=problem.generator.draw),
        begin=specialise(_begin, name, reset=dynamics.reset, bound=dynamics.estimate or dynamics.bound),
        advance=specialise(_advance, name, step=dynamics.step, bound=dynamics.estimate or dynamics.bound),
        show=specialise(_show, name, observe=dynamics.observe),
    )
