"""The batch driver, which steps, restarts and observes episodes. `specialise` compiles a copy for each problem."""

from collections.abc import Callable
from functools import partial
from typing import Any

from terminal_gym.compiler.interpreter import as_records, put_back
from terminal_gym.compiler.intrinsics import clear_member, copy_member, member, prefetch_member
from terminal_gym.compiler.jit import entry_point, inlined, specialise, unbound
from terminal_gym.engine.states import record
from terminal_gym.engine.streams import integer
from terminal_gym.engine.threads import ALONE, next_chunk
from terminal_gym.model.problem import Generator, Problem, State, Table

# What the driver keeps for each environment. `TerminalEnv.step` relies on the order of the last five fields.
EPISODE = record(
    "rows",  # the number of legal actions; 0 once the episode has ended
    "started",  # the number of episodes started since the last seeding
    "source_index",  # which of the source's settings or instances this episode uses
    reals="episode_return "  # the return of the last finished episode
    "bound first_bound "  # now and at the start; the problem's estimate, if it has one
    "reward objective",  # of the last call; the objective is 0 unless the episode ended in it
    flags="stepped illegal ended",  # what happened in the last call
)
# Special actions: do nothing, restart on a random instance, or restart environment i on the source's instance i.
HOLD, RESTART, RESTART_IN_ORDER = -1, -2, -3
# When a finished episode restarts. These match Gymnasium's autoreset modes.
ON_REQUEST, NEXT_STEP, SAME_STEP = range(3)
# The number of episodes that a thread takes at a time.
CHUNK = 16

# Placeholders, which `specialise` replaces with a problem's kernels.
reset = step = observe = bound = draw = seed = unbound


def _run(
    states: State,
    episodes: Table,
    streams: Table,
    pool: State,
    settings: Table,
    sparse: bool,
    actions: Table,
    restarts: int,
    observation: tuple[Table, Table, Table],
    progress: Table,
    thread: int,
) -> None:
    """Step, restart and observe each episode in one pass, while its state is in the processor's cache.

    If the observation's arrays are empty, nothing is observed.
    """
    chunks = (len(episodes) + CHUNK - 1) // CHUNK
    chunk = next_chunk(progress, thread, chunks, -1)
    while chunk >= 0:
        for env in range(chunk * CHUNK, min(len(episodes), (chunk + 1) * CHUNK)):
            state, episode, row = member(states, env), episodes[env], actions[env]
            if env + 1 < len(episodes):
                prefetch_member(states, env + 1)
                if len(observation[0]):
                    prefetch_member(observation, env + 1)
            episode.stepped = row >= 0 and episode.rows > 0
            episode.illegal = episode.stepped and row >= episode.rows
            episode.reward = episode.objective = 0.0
            restart = row <= RESTART or (restarts == NEXT_STEP and episode.rows == 0)
            if episode.stepped:
                episode.rows, row = 1, 0 if episode.illegal else row
                while episode.rows == 1:  # a sole legal action is no decision, so take it at once
                    episode.rows, row = step(state, row), 0
                before = episode.first_bound if sparse else episode.bound
                episode.bound = bound(state)
                if not sparse or episode.rows == 0:
                    episode.reward = (before - episode.bound) / max(episode.first_bound, 1.0)
            episode.ended = episode.stepped and episode.rows == 0
            if episode.ended:
                episode.objective = episode.bound
                episode.episode_return = (episode.first_bound - episode.bound) / max(episode.first_bound, 1.0)

            if restart or (restarts == SAME_STEP and episode.ended):
                choices = len(settings) or len(pool[0])
                episode.source_index = integer(streams[env], 0, choices - 1) if choices > 1 else 0
                if row == RESTART_IN_ORDER:
                    episode.source_index = env % choices
                if len(settings):
                    draw(state, settings[episode.source_index], streams[env])
                else:
                    copy_member(states, env, pool, episode.source_index)
                seed(state, streams[env], episode.started)
                episode.rows = reset(state)
                episode.bound = episode.first_bound = bound(state)
                episode.started += 1

            if len(observation[0]):
                clear_member(observation, env)
                candidates, context, mask = member(observation, env)
                if episode.rows > 0:
                    observe(state, candidates, context)
                # A finished episode keeps one legal row of zeros, so that no mask is ever empty.
                for row in range(max(episode.rows, 1)):
                    mask[row] = 1
        chunk = next_chunk(progress, thread, chunks, chunk)


@inlined
def _skip(state: State, first: Any, second: Any) -> None:
    """Do nothing, in place of an optional kernel that a problem does not have."""


_drivers: dict[Problem, Callable[..., None]] = {}


def driver_for(problem: Problem, arguments: tuple[Any, ...]) -> Callable[..., None]:
    """Return the problem's driver, which is compiled on first use.

    `arguments` are those of a call, without `progress` and `thread`. Their types must be the same in every call for one
    problem.
    """
    if problem not in _drivers:
        dynamics, generator = problem.dynamics, problem.generator
        skip = _skip if dynamics.compiled else _skip.py_func  # type: ignore[attr-defined]
        kernels: dict[str, Any] = {"reset": dynamics.reset, "step": dynamics.step, "observe": dynamics.observe}
        kernels |= {"bound": dynamics.estimate or dynamics.bound, "seed": dynamics.seed or skip}
        kernels["draw"] = generator.draw if isinstance(generator, Generator) else skip
        run = specialise(_run, problem.name, lean=True, **kernels)
        _drivers[problem] = entry_point(run, *arguments, ALONE, 0) if dynamics.compiled else partial(_interpret, run)
    return _drivers[problem]


def _interpret(run: Callable[..., None], states: State, episodes: Table, *others: Any) -> None:
    """Run the driver uncompiled, for dynamics in plain Python."""
    records = as_records(episodes)
    run(states, records, *others)
    put_back(records, episodes)
