"""One measure of a peer, for speed.py to run in the peers' own environment."""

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


def jumanji_vector(wrapper: str) -> list[float]:
    """Jumanji has two ways to restart a batch. speed.py takes the faster."""
    single = jumanji.make("JobShop-v0")
    env = VmapAutoResetWrapper(single) if wrapper == "map" else VmapWrapper(AutoResetWrapper(single))
    advance, draws = jax.jit(env.step), np.random.default_rng(0)
    now = list(jax.jit(env.reset)(jax.random.split(jax.random.PRNGKey(0), ENVS)))

    def choose() -> Any:
        mask = np.asarray(now[1].observation.action_mask)
        return jax.block_until_ready(jax.numpy.asarray((mask + draws.random(mask.shape)).argmax(-1), "int32"))

    def step(actions: Any) -> None:
        now[:] = jax.block_until_ready(advance(now[0], actions))

    return rates(choose, step, ENVS, least_steps=200)


def job_shop_lib_single() -> list[float]:
    features = [DispatcherObserverConfig(FeatureObserverType.IS_READY)]
    env = SingleJobShopGraphEnv(build_disjunctive_graph(load_benchmark_instance("la01")), features)
    env.reset()

    def choose() -> tuple[int, int]:
        operation = random.choice(env.dispatcher.available_operations())
        return operation.job_id, operation.machine_id

    return rates(choose, lambda action: env.step(action)[2] and env.reset())


if __name__ == "__main__":
    report(jumanji_vector, job_shop_lib_single)
