"""Trains an agent on any environment and writes its run's folder."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.logger import configure

from terminal_agents import runs
from terminal_agents.inference.scores import Weights
from terminal_agents.settings import SETTINGS
from terminal_agents.training import arguments, checkpoints, hardware
from terminal_agents.training.curve import draw_curve
from terminal_agents.training.dqn import RowDQN
from terminal_agents.training.experience import Experience
from terminal_agents.training.imitation import Teacher, imitate
from terminal_agents.training.ppo import RowPPO
from terminal_agents.training.supervisor import Supervisor
from terminal_agents.training.validation import Validation, split
from terminal_agents.vec_env import TerminalVecEnv
from terminal_gym.api.generate import generate_many
from terminal_gym.api.register import resolve_environment
from terminal_gym.base.files import PathLike
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.sources import read_all, require_belonging
from terminal_gym.engine.streams import checked_seed
from terminal_gym.errors import InputError, located
from terminal_gym.formats.read import InstanceLike
from terminal_gym.model.instance import Instance

# Training and validation draw from seeds above these, which `generate` and `evaluate` never reach unasked.
_FIRST_TRAINING_SEED, _FIRST_VALIDATION_SEED = 2**63, 2**62
_GA_SHARE = 0.03  # of the training's time, for the curve's line
_IMITATION_RATE = 3e-3
_LEARNERS: dict[str, Any] = {"ppo": RowPPO, "dqn": RowDQN}


def train(
    env_id: str,
    out: PathLike,
    *,
    algo: str | None = None,
    minutes: float | None = None,
    steps: int | None = None,
    seed: int | None = None,
    preset: str | None = None,
    instances: InstanceLike | Sequence[InstanceLike] | None = None,
    init: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    device: str = "cpu",
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> Path:
    """Train until `minutes` or `steps` are up, or until Ctrl-C, and return the run's folder.

    `algo` is "ppo" and `seed` 0, unless a resumed run says otherwise. `settings` may hold the learner's and the
    generator's. A run limited by `steps` alone repeats under its seed.
    """
    problem, environment = resolve_environment(env_id)
    if preset is not None and instances is not None:
        raise InputError("give only one of preset and instances")
    if resume and overwrite:
        raise InputError("give only one of resume and overwrite")
    if instances is None and preset is None:
        instances = getattr(environment, "instances", None)
    folder, given, pool = Path(out), dict(settings or {}), None if instances is None else read_all(instances)
    choices = {
        "algo": algo,
        "preset": preset,
        "instances": None if pool is None else arguments.digest(pool),
        "init": None if init is None else str(init),
        "seed": None if seed is None else checked_seed(seed),
        **arguments.checked_length(minutes, steps),
    }
    if resume:
        run, latest, best, moments = checkpoints.read_checkpoint(folder, problem)
        run = arguments.resumed_run(run, choices, given, environment.id)
        return _carry_on(folder, run, pool, (latest, best, moments), hardware.checked_device(device), progress)

    choices |= {"algo": algo or "ppo", "seed": choices["seed"] or 0}
    if pool is None:
        choices["preset"] = preset or environment.training_preset
    if steps is None:
        choices["minutes"] = minutes or arguments.DEFAULT_MINUTES
    first, weights = None, None
    if init is not None:
        base = getattr(environment, "base", environment.id)
        source = runs.shipped_folder(base, choices["algo"]) if init == runs.SHIPPED else Path(init)
        first, weights = runs.load(source, problem)
    run = arguments.new_run(problem, environment, choices, given, None if first is None else first.width)
    runs.require_free(folder, overwrite)
    return _carry_on(folder, run, pool, (weights, None, {}), hardware.checked_device(device), progress)


def _carry_on(
    folder: Path,
    run: runs.Run,
    pool: list[Instance] | None,
    start: tuple[Weights | None, Weights | None, Weights],
    device: str,
    shown: bool,
) -> Path:
    """`start` holds the weights to go on from, the best so far, and the optimiser's moments."""
    (latest, best, moments), learner = start, SETTINGS[run.algo].from_dict(run.settings)
    env, held_out = _sources(run, pool, learner.envs, learner.validation)
    validation = Validation(held_out)
    budget = Budget(None if run.minutes is None else max(0.0, 60 * run.minutes - run.trained_seconds))
    supervisor = Supervisor(folder, run, best, validation, budget, shown)
    if supervisor.share_done() == 1:
        return folder
    teacher = None
    if learner.teacher is not None and supervisor.share_done() < learner.imitation:
        with located("teacher"):
            teacher = Teacher(Path(learner.teacher), env.batch.source.problem)

    def share_learnt() -> float:
        return max(0.0, supervisor.share_done() - learner.imitation) / (1 - learner.imitation)

    def imitating() -> bool:
        model.num_timesteps += env.num_envs
        return supervisor.on_step() and supervisor.share_done() < learner.imitation

    old_logs = [] if run.trained_steps else runs.logs_in(folder)
    with hardware.one_thread():
        seed = (run.seed + run.trained_steps) % 2**42  # so that a resumed run meets new instances
        model = _LEARNERS[run.algo](env, learner, seed, device, share_learnt)
        model.num_timesteps, network = run.trained_steps, model.network
        network.low_precision = hardware.has_fast_bfloat16(device) if learner.bfloat16 is None else learner.bfloat16
        if latest is not None:
            checkpoints.put_weights(network, latest)
        checkpoints.put_moments(network, model.policy.optimizer, moments)
        env.seed(_FIRST_TRAINING_SEED + (seed << 20))
        model.experience = Experience(env, np.random.default_rng(seed))
        model._last_obs, model._last_episode_starts = {}, np.ones(env.num_envs, bool)  # or SB3 would reset
        model.set_logger(configure(str(folder / runs.LOG_FOLDER), ["tensorboard"]))
        supervisor.init_callback(model)
        try:
            with budget.running(), supervisor.bar:
                if latest is not None and not run.curve:
                    supervisor.validate()  # so that tuning never keeps anything worse than its start
                if supervisor.share_done() < learner.imitation:
                    imitate(network, model.experience, _IMITATION_RATE, teacher, imitating)
                left = max(1, run.steps - model.num_timesteps) if run.steps else arguments.MOST_STEPS
                model.learn(left, callback=supervisor, log_interval=None, reset_num_timesteps=False)
                supervisor.validate()
                supervisor.save(finished=not budget.interrupted)
        finally:
            model.logger.close()
    for log in old_logs:
        log.unlink(missing_ok=True)
    run = supervisor.run
    if run.finished:
        score, count = validation.ga_score(Budget(_GA_SHARE * run.trained_seconds))
        run = run.model_copy(update={"ga_over_rule": score, "ga_instances": count})
        run.write(folder / runs.SETTINGS_FILE)
    draw_curve(run, folder / runs.CURVE_FILE)
    return folder


def _sources(run: runs.Run, pool: list[Instance] | None, envs: int, most: int) -> tuple[TerminalVecEnv, list[Instance]]:
    """The environments to train on, and the instances to validate on."""
    seeds = range(_FIRST_VALIDATION_SEED, _FIRST_VALIDATION_SEED + most)
    if pool is not None:
        problem, environment = resolve_environment(run.environment)
        for instance in pool:
            require_belonging(problem, environment, instance)
        modes = {**getattr(environment, "fixed", {}), **run.generator}
        trained, held_out = split([problem.in_mode(one, modes) for one in pool], most)
        if problem.stochastic:
            held_out = [instance.with_seed(seed) for seed, instance in zip(seeds, cycle(held_out))]
        return TerminalVecEnv(run.environment, envs, instances=trained), held_out
    assert run.preset is not None
    held_out = generate_many(run.environment, run.preset, seeds, run.generator)
    return TerminalVecEnv(run.environment, envs, preset=run.preset, **run.generator), held_out
