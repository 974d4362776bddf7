"""Trains an agent on any environment and writes its run folder."""

import os
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.logger import Logger

from terminal_agents import runs
from terminal_agents.inference.weights import Weights
from terminal_agents.settings import SETTINGS
from terminal_agents.training import arguments, checkpoints, folders, hardware
from terminal_agents.training.appraisal import learn_appraisals
from terminal_agents.training.curve import draw_curve
from terminal_agents.training.dqn import RowDQN
from terminal_agents.training.event_log import EventLog
from terminal_agents.training.experience import Experience
from terminal_agents.training.imitation import Teacher, imitate
from terminal_agents.training.ppo import RowPPO
from terminal_agents.training.supervisor import Supervisor
from terminal_agents.training.validation import Validation, split
from terminal_agents.vec_env import TerminalVecEnv
from terminal_gym.api.generate import generate_many
from terminal_gym.api.register import resolve_environment
from terminal_gym.base.files import PathLike
from terminal_gym.base.schema import python_values
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.sources import admitted, read_all
from terminal_gym.engine.streams import checked_seed
from terminal_gym.errors import InputError, located
from terminal_gym.formats.read import InstanceLike
from terminal_gym.model.instance import Instance

# Training and validation instances use seeds from these up, far above the usual seeds of `generate` and `evaluate`.
_FIRST_TRAINING_SEED, _FIRST_VALIDATION_SEED = 2**63, 2**62
_GA_TIME_FRACTION = 0.03  # of the training time, for the GA's line on the learning curve
_IMITATION_LEARNING_RATE = 3e-3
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
    reading: Mapping[str, Any] | None = None,
    init: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    device: str = "cpu",
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> Path:
    """Train a PPO or DQN agent, and write a run folder that works as a solver.

    Training ends when `minutes` or `steps` is reached, whichever comes first, or at Ctrl-C. The run validates the agent
    on held-out instances as it goes, and keeps the weights with the best score. For an environment with your own reward
    function, it keeps the latest weights.

    Args:
        env_id: An environment id, such as "TerminalGym/QuayCrane-v0", or the TOML file of a variant.
        out: The run folder. It must be new or empty, unless `resume` or `overwrite` is set.
        algo: "ppo" or "dqn". The default is "ppo".
        minutes: The training time in minutes. The default is 5 if `steps` is not given.
        steps: The number of environment steps, summed over all environments.
        seed: The seed of all random choices. The default is 0. A run that is limited by `steps` alone is reproducible
            with the same seed on the same kind of processor.
        preset: The preset that instances are sampled from. The default is "mixed" for the built-in environments.
        instances: Your own instances to train on, instead of a preset: a folder, a file, or a list of files, dicts or
            `Instance` objects. A fifth of them, up to the setting `validation`, is held out for validation.
        reading: The keyword arguments of `terminal_gym.read` with which the files of `instances` are read, such as
            `{"layout": "hub-week"}` or `{"cranes": 2}`. The `problem` is the environment's.
        init: A run folder whose weights to start from, or "shipped" for the agent that comes with the package. The
            default learning rate is then 0.0005, and there is no imitation phase by default.
        settings: Learner settings such as `envs` or `learning_rate`, generator settings and modes, by name.
        device: The PyTorch device for the network. The environments stay on the CPU.
        resume: Whether to continue from the checkpoint in `out`. Arguments left as None then keep the run's values,
            except `instances`, which must be given again. `minutes` or `steps` sets a new total length. No other
            setting of the run may change.
        overwrite: Whether to replace a run that is already in `out`.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The run folder. Pass it to `tg.solve` or `tg.evaluate` as a solver.

    Raises:
        InputError: An argument or setting is invalid, `out` is not free or another run is training in it, a file cannot
            be written, or the run to resume or start from is missing, damaged or for another problem.

    Example:
        >>> import tempfile
        >>> import terminal_gym as tg
        >>> from terminal_agents import train
        >>> small = {"envs": 8, "rollout_steps": 16, "validation": 2}
        >>> with tempfile.TemporaryDirectory() as out:
        ...     run = train("QuayCrane-v0", out, steps=256, preset="small", settings=small, progress=False)
        ...     result = tg.solve(tg.example("quay-10-tasks"), run)
        >>> len(result.operations)
        10
    """
    problem, environment = resolve_environment(env_id)
    if preset is not None and instances is not None:
        raise InputError("give only one of preset and instances")
    if resume and overwrite:
        raise InputError("give only one of resume and overwrite")
    folder, pool = Path(out), arguments.own_instances(problem, instances, reading)
    if pool is None and preset is None and (of_variant := getattr(environment, "instances", None)) is not None:
        pool = read_all(of_variant)
    minutes, user_settings = python_values((minutes, dict(settings or {})))
    teacher = user_settings.get("teacher")
    if isinstance(teacher, os.PathLike):
        user_settings["teacher"] = str(teacher)
    flags = {
        "algo": algo,
        "preset": preset,
        "instances": None if pool is None else arguments.digest(pool),
        "init": None if init is None else str(init),
        "seed": None if seed is None else checked_seed(seed),
        **arguments.checked_length(minutes, steps),
    }
    device = hardware.checked_device(device)
    if resume:
        with folders.locked(folder):
            stored, latest, best, moments = checkpoints.read_checkpoint(folder, problem)
            run = arguments.resumed_run(stored, flags, user_settings, environment.id)
            runs.save(folder, stored, best)  # in case these files are damaged, or older than the checkpoint
            return _train_run(folder, run, pool, teacher, (latest, best, moments), device, progress)

    flags |= {"algo": algo or "ppo", "seed": flags["seed"] or 0}
    if pool is None:
        flags["preset"] = preset or environment.training_preset
    if steps is None:
        flags["minutes"] = minutes or arguments.DEFAULT_MINUTES
    initial_run, weights = None, None
    if init is not None:
        base = getattr(environment, "base", environment.id)
        source = runs.shipped_folder(base, flags["algo"]) if init == runs.SHIPPED else Path(init)
        initial_run, weights = runs.load_for(source, problem)
    run = arguments.new_run(
        problem, environment, flags, user_settings, None if initial_run is None else initial_run.width
    )
    with folders.locked(folder):
        folders.require_free(folder, overwrite)
        with folders.replacing([folder]):
            return _train_run(folder, run, pool, teacher, (weights, None, {}), device, progress)


def _train_run(
    folder: Path,
    run: runs.Run,
    pool: list[Instance] | None,
    teacher_folder: PathLike | None,
    start: tuple[Weights | None, Weights | None, Weights],
    device: str,
    show_progress: bool,
) -> Path:
    """Train a new or resumed run to its end: first imitation, then reinforcement learning.

    `start` holds the weights to continue from, the best weights so far, and the optimiser's moments.
    `teacher_folder` is where to read the run's teacher, if not at the path that the run has recorded.
    """
    (latest, best, moments), learner = start, SETTINGS[run.algo].from_dict(run.settings)
    env, held_out = _sources(run, pool, learner.envs, learner.validation)
    validation = Validation(held_out, env.batch.source.problem)
    budget = Budget(None if run.minutes is None else max(0.0, 60 * run.minutes - run.trained_seconds))
    supervisor = Supervisor(folder, run, best, validation, budget, show_progress)
    at_end = supervisor.fraction_done() == 1
    if at_end and run.finished:
        if not (folder / runs.CURVE_FILE).exists():
            draw_curve(run, folder / runs.CURVE_FILE)
        return folder
    supervisor.run = run.model_copy(update={"finished": False})  # a finished run may have been given a new length
    teacher = None
    if learner.teacher is not None and supervisor.fraction_done() < learner.imitation:
        with located("teacher"):
            teacher = Teacher(Path(teacher_folder or learner.teacher), env.batch.source.problem)

    def learning_progress() -> float:
        """Return how much of the reinforcement learning, which follows the imitation, is done."""
        return max(0.0, supervisor.fraction_done() - learner.imitation) / (1 - learner.imitation)

    def imitation_progress() -> float:
        return supervisor.fraction_done() / learner.imitation

    def keep_imitating() -> bool:
        model.num_timesteps += env.num_envs
        return supervisor.on_step() and supervisor.fraction_done() < learner.imitation

    with hardware.one_thread():
        seed = (run.seed + run.trained_steps) % 2**42  # so that a resumed run samples new instances
        model = _LEARNERS[run.algo](env, learner, seed, device, learning_progress)
        model.num_timesteps, network = run.trained_steps, model.network
        hardware.choose_arithmetic(network, device, learner.bfloat16)
        if latest is not None:
            checkpoints.load_weights(network, latest)
        checkpoints.load_moments(network, model.policy.optimizer, moments)
        env.seed(_FIRST_TRAINING_SEED + (seed << 20))
        model.experience = Experience(env, np.random.default_rng(seed), learner.warm_up, learner.normalise_rewards)
        model._last_obs, model._last_episode_starts = {}, np.ones(env.num_envs, bool)  # or SB3 would reset
        model.set_logger(Logger(None, [EventLog(folder / runs.LOG_FOLDER)]))
        supervisor.init_callback(model)
        with budget.running(), supervisor.bar:
            if latest is not None and not run.curve:
                supervisor.validate()  # so that fine-tuning never keeps weights worse than its initial ones
            if supervisor.fraction_done() < learner.imitation and learner.lookahead_weight:
                learn_appraisals(
                    network, model.experience, learner.lookahead_weight, seed, imitation_progress, keep_imitating
                )
            elif supervisor.fraction_done() < learner.imitation:
                imitate(network, model.experience, _IMITATION_LEARNING_RATE, teacher, keep_imitating)
            if not at_end:
                steps_left = max(1, run.steps - model.num_timesteps) if run.steps else arguments.MAX_STEPS
                model.learn(steps_left, callback=supervisor, log_interval=None, reset_num_timesteps=False)
            supervisor.validate()
            supervisor.save(finished=not budget.interrupted)
    run = supervisor.run
    if run.finished:
        score, count = validation.ga_score(Budget(_GA_TIME_FRACTION * run.trained_seconds))
        run = run.model_copy(update={"ga_over_rule": score, "ga_instances": count})
        run.write(folder / runs.SETTINGS_FILE)
    draw_curve(run, folder / runs.CURVE_FILE)
    return folder


def _sources(
    run: runs.Run, pool: list[Instance] | None, envs: int, max_held_out: int
) -> tuple[TerminalVecEnv, list[Instance]]:
    """Return the environments to train on, and at most `max_held_out` instances to validate on."""
    seeds = range(_FIRST_VALIDATION_SEED, _FIRST_VALIDATION_SEED + max_held_out)
    if pool is not None:
        problem, environment = resolve_environment(run.environment)
        trained, held_out = split([admitted(problem, environment, one, run.generator) for one in pool], max_held_out)
        if problem.stochastic:
            held_out = [instance.with_seed(seed) for seed, instance in zip(seeds, cycle(held_out))]
        return TerminalVecEnv(run.environment, envs, instances=trained), held_out
    assert run.preset is not None
    held_out = generate_many(run.environment, run.preset, seeds, run.generator)
    return TerminalVecEnv(run.environment, envs, preset=run.preset, **run.generator), held_out
