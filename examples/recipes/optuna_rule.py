"""A dispatching rule whose weights Optuna tunes, compared with `rule` and `ga`.

Usage: python examples/recipes/optuna_rule.py [--trials N] [--instances N] [--seed N]
"""

import argparse
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import gymnasium as gym
import numpy as np
import optuna

import terminal_gym as tg

ENV_ID, PRESET = "TerminalGym/QuayCrane-v0", "medium"
# The best trial's score flatters it, so the evaluation has other instances: those of the seeds from 0 up.
TUNING_SEEDS = range(1_000_000, 1_000_020)
FEATURES = ("pass", "delay", "travel", "offset", "share_to_left", "share_fit", "blocks_left", "blocks_right")


def weighted_rule(weights: Mapping[str, float], feature_names: tuple[str, ...]) -> tg.Policy:
    """Return the policy that takes the legal action with the highest weighted sum of features."""
    vector = np.array([weights.get(name, 0.0) for name in feature_names])

    def act(observation: Mapping[str, Any]) -> int:
        legal = observation["mask"].sum()
        return int((observation["candidates"][:legal] @ vector).argmax())

    return tg.Policy(act, name="optuna-rule")


def tune(trials: int, seed: int) -> tg.Policy:
    feature_names = gym.make(ENV_ID).get_wrapper_attr("feature_names")
    instances = [tg.generate(ENV_ID, PRESET, seed=tuning_seed) for tuning_seed in TUNING_SEEDS]

    def mean_objective(trial: optuna.Trial) -> float:
        policy = weighted_rule({name: trial.suggest_float(name, -1, 1) for name in FEATURES}, feature_names)
        return fmean(tg.solve(instance, policy).objective for instance in instances)

    study = optuna.create_study(direction="minimize", sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(mean_objective, n_trials=trials)
    print("weights:", {name: round(weight, 2) for name, weight in study.best_params.items()})
    return weighted_rule(study.best_params, feature_names)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Tune a dispatching rule, and compare it with the baselines.")
    parser.add_argument("--trials", type=int, default=200, help="the number of sets of weights to try")
    parser.add_argument("--instances", type=int, default=100, help="the number of instances to evaluate on")
    parser.add_argument("--seed", type=int, default=0, help="the seed of Optuna's sampler")
    arguments = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    policy = tune(arguments.trials, arguments.seed)
    evaluation = tg.evaluate(ENV_ID, [policy, "rule", "ga", "random"], preset=PRESET, instances=arguments.instances)
    print(evaluation)
