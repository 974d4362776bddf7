"""Takes one measurement of Jumanji or JobShopLib. speed.py runs this script in their own virtual environment."""

import random
from typing import Any

import jax
import jumanji
import numpy as np
from job_shop_lib.benchmarking import load_benchmark_instance
from job_shop_lib.dispatching import DispatcherObserverConfig
from job_shop_lib.dispatching.feature_observers import FeatureObserverType
from job_shop_lib.graphs import build_disjunctive_graph
from job_shop_lib.reinforcement_learning import SingleJobShopGraphEnv
from jumanji.wrappers import AutoResetWrapper, VmapAutoResetWrapper, VmapWrapper
from stopwatch import rates, report

ENVS = 1024
_SCANNED_STEPS = 50


def jumanji_vector(wrapper: str) -> list[float]:
    """Measure steps per second of Jumanji's JobShop. It has two auto-reset wrappers, and speed.py takes the faster."""
    single = jumanji.make("JobShop-v0")
    env = VmapAutoResetWrapper(single) if wrapper == "map" else VmapWrapper(AutoResetWrapper(single))
    advance, rng = jax.jit(env.step), np.random.default_rng(0)
    latest = list(jax.jit(env.reset)(jax.random.split(jax.random.PRNGKey(0), ENVS)))

    def step(actions: Any) -> None:
        latest[:] = jax.block_until_ready(advance(latest[0], actions))

    return rates(lambda: _legal_actions(latest[1], rng), step, ENVS, min_steps=200)


def jumanji_scan() -> list[float]:
    """Measure JobShop's best case: whole runs of steps under `jit`, `vmap` and `lax.scan`, with no restarts.

    The random legal actions are drawn beforehand. Each step's observation is carried on, so that it is computed.
    """
    env, rng = jumanji.make("JobShop-v0"), np.random.default_rng(0)
    advance = jax.jit(jax.vmap(env.step))
    start = latest = jax.jit(jax.vmap(env.reset))(jax.random.split(jax.random.PRNGKey(0), ENVS))
    actions = []
    for _ in range(_SCANNED_STEPS):
        actions.append(_legal_actions(latest[1], rng))
        latest = advance(latest[0], actions[-1])
    scanned = jax.numpy.stack(actions)

    def scan(carried: Any, actions: Any) -> Any:
        return jax.lax.scan(lambda pair, action: (jax.vmap(env.step)(pair[0], action), None), carried, actions)[0]

    run = jax.jit(scan)
    return rates(lambda: scanned, lambda actions: jax.block_until_ready(run(start, actions)), ENVS * _SCANNED_STEPS)


def _legal_actions(timestep: Any, rng: np.random.Generator) -> Any:
    mask = np.asarray(timestep.observation.action_mask)
    return jax.block_until_ready(jax.numpy.asarray((mask + rng.random(mask.shape)).argmax(-1), "int32"))


def job_shop_lib_single() -> list[float]:
    """Measure steps per second of one JobShopLib environment on the instance la01."""
    features = [DispatcherObserverConfig(FeatureObserverType.IS_READY)]
    env = SingleJobShopGraphEnv(build_disjunctive_graph(load_benchmark_instance("la01")), features)
    env.reset()

    def choose() -> tuple[int, int]:
        operation = random.choice(env.dispatcher.available_operations())
        return operation.job_id, operation.machine_id

    return rates(choose, lambda action: env.step(action)[2] and env.reset())


if __name__ == "__main__":
    report(jumanji_vector, jumanji_scan, job_shop_lib_single)
