"""Checks that an environment or a solver keeps its contract. Call them from your own tests."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import check_env, data_equivalence

from terminal_gym.api.generate import generate_many
from terminal_gym.api.register import resolve_environment
from terminal_gym.api.solve import solve
from terminal_gym.checker import check, same
from terminal_gym.engine.batch import Batch, Observation
from terminal_gym.engine.sources import Pool
from terminal_gym.envs.common import new_batch
from terminal_gym.errors import InputError, InvalidScheduleError
from terminal_gym.formats.read import read
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem
from terminal_gym.model.result import Result

__all__ = ["check_environment", "check_solver"]

_MAX_STEPS = 10**5


def check_environment(env_id: str, preset: str | None = None, episodes: int = 5) -> None:
    """Test that an environment keeps the guarantees of its problem's dynamics, generator and checker.

    Each random episode must repeat exactly, also from a loaded instance and on a state that has been used before. Its
    features must lie from -1 to 1, its bounds must hold, and its schedule must pass the checker, which must reject an
    empty schedule. An instance must also survive being written as JSON and as a workbook, Gymnasium's own checker must
    pass, and the vector environment must match single ones. This cannot tell whether your checker enforces every rule
    of the problem.

    Args:
        env_id: A registered id, `module:Id`, or the path of a variant's TOML file.
        preset: The preset to sample instances from. The default is `small` if there is one, and otherwise the
            environment's default preset.
        episodes: The number of random episodes. They use the seeds 0, 1, 2 and so on.

    Raises:
        AssertionError: A guarantee is broken. The message describes the first fault and how to correct it.
        InputError: The environment is unknown.

    Example:
        >>> from terminal_gym import testing
        >>> testing.check_environment("TerminalGym/QuayCrane-v0", episodes=2)
    """
    problem, environment = resolve_environment(env_id)
    env_id, preset = environment.id, preset or environment.smallest_preset
    with _as_failure(env_id):
        _require(episodes > 0, "episodes must be at least 1")
        for names in (problem.dynamics.features, problem.dynamics.context):
            _require(0 < len(set(names)) == len(names), f"give each feature a name of its own, not {names}")
        reused = new_batch(env_id, 1, "dense", preset=preset)
        for seed in range(episodes):
            rollout, again = _roll_out(new_batch(env_id, 1, "dense", preset=preset), seed), _roll_out(reused, seed)
            _require(
                rollout.instance == again.instance,
                "unseeded randomness: one seed gave two instances. Sample only from the generator's `rng`",
            )
            _require(
                data_equivalence(rollout.observations, again.observations, exact=True),
                "unseeded randomness: the same instance and actions gave other observations. "
                "Use no random numbers, and keep nothing from one episode to the next",
            )
            _check_schedule(problem, rollout)
            _check_as_solvers_run_it(problem, rollout, seed)
        _check_files(rollout.instance.as_planned())
        # Given an id in place of its spec, Gymnasium would warn if a later version exists.
        check_env(gym.make(gym.spec(env_id), preset=preset).unwrapped, skip_render_check=True)
        _check_vector_environment(env_id, preset)


def check_solver(solver: str | Callable[..., Result], env_id: str, preset: str | None = None, **options: Any) -> None:
    """Test that a solver's schedules are valid, even with a time limit of 0, and that a seed reproduces them.

    The solver runs twice on each of two instances with no time limit, and then once with a limit of 0.

    Args:
        solver: A solver's name, a trained agent's folder, a function, or `module:function`.
        env_id: The environment to sample the instances from: an id, `module:Id`, or a variant's TOML file.
        preset: The preset to sample instances from. The default is `small` if there is one, and otherwise the
            environment's default preset.
        **options: The solver's options, as for `solve`. Do not pass `seed` or `time_limit`.

    Raises:
        AssertionError: A schedule is invalid or does not repeat, the solver fails, or an argument is invalid.
        NoScheduleError: The solver found no schedule.

    Example:
        >>> from terminal_gym import testing
        >>> testing.check_solver("rule", "TerminalGym/QuayCrane-v0")
    """
    with _as_failure(getattr(solver, "__name__", str(solver))):
        for seed in range(2):
            (instance,) = generate_many(env_id, preset or resolve_environment(env_id)[1].smallest_preset, [seed], {})
            first, second = (solve(instance, solver, seed=seed, **options) for _ in range(2))
            _require(
                first.operations == second.operations,
                "unseeded randomness: one seed gave two schedules. Take a parameter `seed`, and use only that",
            )
        solve(instance, solver, time_limit=0, **options)


class _Rollout(NamedTuple):
    instance: Instance
    result: Result
    observations: list[Observation]
    bounds: list[float]


def _roll_out(batch: Batch, seed: int) -> _Rollout:
    """Run one episode with random legal actions, checking each observation."""
    rng = np.random.default_rng(seed)
    batch.seed([seed])
    batch.restart()
    _require(batch.rows[0] > 0, "an empty mask: `reset` must return the number of legal actions, at least 1")
    observations, bounds = [], [float(batch.episodes["bound"][0])]
    while (rows := batch.rows[0]) > 0:
        _require(
            rows <= batch.max_rows, f"a wrong shape: {rows} actions are legal, but `sizes` has {batch.max_rows} rows"
        )
        _require(len(bounds) < _MAX_STEPS, "the episode does not end: each step must bring the end nearer")
        observations.append(batch.observe())
        _check_observation(batch, observations[-1])
        batch.advance(rng.integers(batch.rows))
        bounds.append(float(batch.episodes["bound"][0]))
    _require(np.isfinite(bounds).all(), "`bound` gave NaN or infinity, which spoils the reward; return a number")
    return _Rollout(*batch.schedule(0), observations, bounds)


def _check_as_solvers_run_it(problem: Problem, rollout: _Rollout, seed: int) -> None:
    """Repeat an episode through `load`, which a compiled generator bypasses, and then again on the used state."""
    pool = Pool([rollout.instance], problem)
    batch = Batch(pool, 1)
    for fault in (
        "the loaded instance gave another episode than the generated one; `load` must write all that `draw` writes",
        "a used state gave another episode than a new one; `reset` must reinitialise all that `step` changes",
    ):
        repeated = _roll_out(batch, seed)
        _require((repeated.bounds, repeated.result) == (rollout.bounds, rollout.result), fault)
        for loaded, used in zip(pool.states, batch.states, strict=True):
            loaded[:] = used


def _check_observation(batch: Batch, observation: Observation) -> None:
    for key, names in (("candidates", batch.dynamics.features), ("context", batch.dynamics.context)):
        for place in np.argwhere(~(np.abs(observation[key]) <= 1)):
            value = observation[key][tuple(place)]
            shown = "NaN" if np.isnan(value) else f"{value:g}"
            raise AssertionError(f"`observe` gave {shown} for {names[place[-1]]}; keep it from -1 to 1, as squash does")


def _check_schedule(problem: Problem, rollout: _Rollout) -> None:
    instance, result, _, bounds = rollout
    try:
        check(instance, result)
    except InvalidScheduleError as error:
        early = error.rule == "coverage" and "missing" in error.detail
        remedy = "an empty mask ended the episode early; keep an action legal until all is done" if early else None
        raise AssertionError(
            f"the checker rejects a schedule of {instance.name} ({error}): "
            + (remedy or "correct the dynamics, or else the checker")
        ) from error
    objective = result.objective
    _require(same(bounds[-1], objective), f"`bound` ends at {bounds[-1]:g}, but must end at the objective, {objective}")
    claimed = {"lower_bound": problem.lower_bound(instance)} | (
        {} if problem.dynamics.estimate else {"bound": max(bounds)}
    )
    for name, bound in claimed.items():
        _require(
            bound <= objective or same(bound, objective),
            f"`{name}` gave {bound:g}, but a schedule reached {objective}; it must count only what is certain",
        )
    try:
        check(instance, result.model_copy(update={"operations": ()}))
    except InvalidScheduleError:
        return
    raise AssertionError("the checker passes a schedule with no operations; begin it with by_stage_and_job")


def _check_files(instance: Instance) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("instance.json", "instance.xlsx"):
            instance.write(Path(folder, name))
            _require(read(Path(folder, name)) == instance, f"{name} reads back changed; use plain types for the fields")


def _check_vector_environment(env_id: str, preset: str) -> None:
    """Require the vector environment to match Gymnasium's loop over single environments."""
    spec = gym.spec(env_id)
    native, looped = (gym.make_vec(spec, 3, mode, preset=preset) for mode in ("vector_entry_point", "sync"))
    steps: list[Any] = [envs.reset(seed=0) for envs in (native, looped)]
    rng, endings = np.random.default_rng(0), 0
    while endings < 4 and _same_outcome(*steps):
        actions = rng.integers(steps[0][0]["mask"].sum(1))
        steps = [envs.step(actions) for envs in (native, looped)]
        endings += steps[0][2].sum()
    _require(_same_outcome(*steps), "episodes of one batch share state; keep it all in the episode")


def _same_outcome(native: tuple[Any, ...], looped: tuple[Any, ...]) -> bool:
    """Compare what `reset` or `step` returned. Only the native info marks which objectives are final."""
    ended = native[-1]["_objective"]
    outcomes = [(*one[:-1], one[-1]["objective"][ended]) for one in (native, looped)]
    return data_equivalence(outcomes[0], outcomes[1], exact=True)


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


@contextmanager
def _as_failure(subject: str) -> Iterator[None]:
    """Turn invalid schedules and bad input into an `AssertionError` that begins with `subject`."""
    try:
        yield
    except InvalidScheduleError as error:
        raise AssertionError(f"{subject}: the checker rejects its schedule ({error})") from error
    except (AssertionError, InputError) as error:
        raise AssertionError(f"{subject}: {error}") from error.__cause__
