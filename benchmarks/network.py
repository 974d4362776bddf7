"""Times the compiled network against BLAS, and the agents' single pass against `rule`.

Usage: OPENBLAS_NUM_THREADS=1 python benchmarks/network.py [products] [passes] [largest]
"""

import time
from collections.abc import Callable
from statistics import median

import numpy as np
from common import Rows, generated, run

import terminal_gym as tg
from terminal_agents import runs
from terminal_agents.inference.compiled import network_of, scores
from terminal_agents.inference.packed import Packed
from terminal_gym.registry import environment_ids, find_environment

_ROWS_IN_ALL = 40_000


def _least_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(10):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def products() -> Rows:
    """Billions of float32 multiply-adds a second on one core: the whole network, and BLAS on its largest layer."""
    folder = runs.shipped_folder("TerminalGym/AgvLoading-v0", "ppo")
    weights, rng = runs.read_arrays(folder / runs.WEIGHTS_FILE), np.random.default_rng(0)
    sizes = {name.removesuffix(".weight"): array.size for name, array in weights.items() if name.endswith(".weight")}
    for_a_row = sum(sizes.pop(name) for name in ("row_in", "row_hidden", "row_out", "score"))
    network, layer = network_of(weights), weights["row_hidden.weight"]

    def reals(*shape: int) -> np.ndarray:
        return rng.uniform(-1, 1, shape).astype(np.float32)

    def blas_rate(left: np.ndarray, right: np.ndarray) -> str:
        out = left @ right
        return f"{out.size * right.shape[-2] / _least_seconds(lambda: np.matmul(left, right, out)) / 1e9:.0f}"

    table = [["legal actions", "µs a decision", "network", "BLAS"]]
    for rows in (2, 5, 20, 100, 2000):
        states = _ROWS_IN_ALL // rows
        features, context = len(network.row_in), len(network.context_in)
        batch = Packed(reals(states * rows, features), np.full(states, rows), reals(states, context))
        seconds = _least_seconds(lambda: scores(network, batch)) / states  # noqa: B023
        rate = (rows * for_a_row + sum(sizes.values())) / seconds / 1e9
        blas = blas_rate(reals(states, rows, len(layer)), layer)
        table.append([f"{rows:,}", f"{1e6 * seconds:.1f}", f"{rate:.0f}", blas])
    table.append(["two matrices of 1,024 × 1,024", "", "", blas_rate(reals(1024, 1024), reals(1024, 1024))])
    return table


def passes() -> Rows:
    """The median milliseconds of one pass on 50 instances of `medium`, without the checker."""
    rows = [["environment", "ppo", "rule"]]
    for env_id in (one for one in environment_ids() if one.endswith("-v0") and not find_environment(one)[0].stochastic):
        instances = generated(env_id, "medium", 50)
        times = (median(tg.solve(one, solver).seconds or 0 for one in instances) for solver in ("ppo", "rule"))
        rows.append([env_id, *(f"{1000 * seconds:.2f}" for seconds in times)])
    return rows


def largest() -> Rows:
    """The median seconds of three passes on 5,000 containers of AGV loading, without the checker."""
    rows, instance = [["threads", "ppo"]], tg.generate("AgvLoading-v0", containers=5000)
    for threads in (1, None):
        tg.set_threads(threads)
        rows.append([str(threads or "all"), f"{median(tg.solve(instance, 'ppo').seconds or 0 for _ in range(3)):.2f}"])
    return rows


if __name__ == "__main__":
    run(products, passes, largest)
