"""What the benchmark scripts share: means over results, and running the parts that the command line names."""

import resource
import sys
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from typing import Any

import terminal_gym as tg
from terminal_gym.evaluation import as_markdown

Rows = list[list[str]]


def drawn(env_id: str, preset: str, count: int, **settings: Any) -> list[tg.Instance]:
    return [tg.generate(env_id, preset, seed, **settings) for seed in range(count)]


def solved(instances: Iterable[tg.Instance], solver: str, runs: int = 1, **options: Any) -> list[tg.Result]:
    return [tg.solve(instance, solver, seed=seed, **options) for instance in instances for seed in range(runs)]


def objective(results: Iterable[tg.Result]) -> float:
    return fmean(result.objective for result in results)


def bound(results: Iterable[tg.Result]) -> float:
    return fmean(result.bound or 0 for result in results)


def above(results: Iterable[tg.Result], reference: float) -> str:
    return f"{objective(results) / reference - 1:.1%}"


def seconds(results: Iterable[tg.Result]) -> str:
    return f"{fmean(result.seconds or 0 for result in results):.2f}"


def proven(results: Sequence[tg.Result]) -> str:
    return f"{sum(result.status == 'optimal' for result in results)}/{len(results)}"


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def run(*parts: Callable[[], Rows]) -> None:
    """Print the table of each part that the command line names, or of all, under the part's docstring."""
    named = {part.__name__: part for part in parts}
    for name in sys.argv[1:]:
        if name not in named:
            sys.exit(f"unknown part {name}; choose from {', '.join(named)}")
    for name in sys.argv[1:] or named:
        print(f"{named[name].__doc__}\n\n{as_markdown(named[name](), text_columns=1)}", flush=True)
