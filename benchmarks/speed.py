"""Compares this package's speed with that of similar packages. `make bench` installs those and runs this script.

Usage: python benchmarks/speed.py [vector] [single] [training] [ga] [start] [live] [report]
"""

import json
import os
import shutil
import subprocess
import sys
import time
from operator import truediv
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from common import Rows, run
from selenium import webdriver

import terminal_gym as tg
from terminal_gym.base.plugins import entries

HERE = Path(__file__).parent
PEERS = os.environ.get("PEERS_PYTHON", HERE.parent / ".venv-peers" / "bin" / "python")
QUAY = "TerminalGym/QuayCrane-v0"
# The preset of the largest size in each environment's paper.
LARGEST = {
    "QuayCrane-v0": "large",
    "QuayCraneWindows-v0": "80x6-IV",
    "QuayTruck-v0": "30x35x2x15",
    "QuayTruckYard-v0": "70x90x4x15x10",
    "RobustUnloading-v0": "60x70x3x15x10",
    "AgvLoading-v0": "250x15x3x8",
    "StraddleDualCycle-v0": "300x3x10",
    "YardStorage-v0": "100x10",
    "MixedCross-v0": "4x4x8",
}
# Each stochastic environment, with its deterministic counterpart.
STOCHASTIC = {
    "LiveUnloading-v0": "QuayTruckYard-v0",
    "LiveAgvLoading-v0": "AgvLoading-v0",
    "LiveStraddle-v0": "StraddleDualCycle-v0",
}
TRAINING_SECONDS = 60


class Measurement(NamedTuple):
    """A probe's values, and its peak memory above that of its imports."""

    values: list[float]
    megabytes: float

    @property
    def median(self) -> float:
        return median(self.values)

    def shown(self, style: str = ",.0f") -> str:
        """Format the median, with half of the range as a percentage of the median."""
        return f"{self.median:{style}} ± {(max(self.values) - min(self.values)) / 2 / self.median:.0%}"


def probe(*words: object, script: str = "probes.py") -> Measurement:
    """Run one measurement in a new process. `words` are the probe's name and its arguments."""
    command = [PEERS if script == "peer_probes.py" else sys.executable, HERE / script, *map(str, words)]
    return Measurement(**json.loads(subprocess.check_output(command).splitlines()[-1]))


def short(env_id: str) -> str:
    return env_id.rpartition("/")[2]


def vector() -> Rows:
    """Steps per second of 1,024 environments. The limit is the rate of only writing their observations."""
    peers = (probe("jumanji_vector", wrapper, script="peer_probes.py") for wrapper in ("map", "vmap"))
    stepped = max(peers, key=lambda measurement: measurement.median)
    scanned = probe("jumanji_scan", script="peer_probes.py")

    def cells(name: str, one: Measurement) -> list[str]:
        ratios = (f"{one.median / peer.median:.1f}" for peer in (scanned, stepped))
        return [name, one.shown(), *ratios, f"{one.megabytes:.0f}"]

    rows = [
        ["environment", "two threads", "× scanned", "× stepped", "MB", "two / one", "of the limit"],
        [*cells("Jumanji, scanned", scanned), "", ""],
        [*cells("Jumanji, stepped", stepped), "", ""],
    ]
    for env_id in entries("environments"):
        probe("compile_kernels", env_id)
        (values, megabytes), limit = probe("vector", env_id), probe("writing", env_id, 2)
        one, two = Measurement(values[::2], megabytes), Measurement(values[1::2], megabytes)
        gain = median(map(truediv, two.values, one.values))
        rows.append([*cells(short(env_id), two), f"{gain:.2f}", f"{two.median / limit.median:.1%}"])
    return rows


def single() -> Rows:
    """Steps per second of one environment from `gym.make`."""
    peer = probe("job_shop_lib_single", script="peer_probes.py")
    measurements = {"JobShopLib la01": peer} | {short(name): probe("single", name) for name in entries("environments")}
    rows = [[name, one.shown(), f"{one.median / peer.median:.1f}"] for name, one in measurements.items()]
    return [["environment", "steps a second", "× JobShopLib"], *rows]


def training() -> Rows:
    """PPO on QuayCrane's `medium`, with the greedy policy's mean makespan on 200 unseen vessels."""

    def row(learner: str, seconds: float) -> tuple[list[str], float, float]:
        (rate, makespan), megabytes = probe(learner, QUAY, seconds, script="training_probes.py")
        return [learner, f"{seconds:g}", f"{rate:,.0f}", f"{makespan:.1f}", f"{megabytes:.0f}"], rate, makespan

    cells, stock_rate, stock_makespan = row("stock", TRAINING_SECONDS)
    rows = [["learner", "seconds", "steps a second", "makespan", "MB", "× stock"], [*cells, "1.0"]]
    seconds = 0.5
    while True:
        cells, rate, makespan = row("own", seconds)
        rows.append([*cells, f"{rate / stock_rate:.1f}"])
        if seconds == TRAINING_SECONDS:
            return rows
        seconds = TRAINING_SECONDS if makespan <= stock_makespan else min(2 * seconds, TRAINING_SECONDS)


def ga() -> Rows:
    """The time of `solve` with each paper's GA, at the paper's largest size."""
    measurements = {(env_id, size): probe("solving", env_id, size, "ga") for env_id, size in LARGEST.items()}
    rows = [[*names, one.shown(".2f"), f"{one.megabytes:.0f}"] for names, one in measurements.items()]
    return [["environment", "size", "seconds", "MB"], *rows]


def start() -> Rows:
    """The time of whole commands, with the kernels in the cache."""
    rows, command = [["command", "seconds"]], [sys.executable, "-m", "terminal_gym"]
    with TemporaryDirectory() as folder:
        timed = {"--help": ["--help"]}
        for env_id in LARGEST:
            file = str(Path(folder) / f"{env_id}.json")
            subprocess.check_output([*command, "generate", env_id, "-o", file])
            timed[f"solve --solver rule, {env_id}"] = ["solve", file, "--solver", "rule"]
        for name, words in timed.items():
            seconds = []
            for _ in range(4):
                started = time.perf_counter()
                subprocess.check_output(command + words)
                seconds.append(time.perf_counter() - started)
            rows.append([name, Measurement(seconds[1:], 0).shown(".2f")])
    return rows


def live() -> Rows:
    """Each stochastic environment beside its deterministic one, and PPO's milliseconds per `Dispatcher` event."""
    rows = [
        ["environment", "steps a second", "of deterministic", "MB", "deterministic MB", "median ms", "99th percentile"]
    ]
    for env_id, deterministic in STOCHASTIC.items():
        ids = [f"TerminalGym/{name}" for name in (env_id, deterministic)]
        memory = [f"{probe('vector', name).megabytes:.0f}" for name in ids if probe("compile_kernels", name)]
        rates, events = probe("interleaved", *ids).values, probe("dispatching", ids[0]).values
        ratio = Measurement([*map(truediv, rates[::2], rates[1::2])], 0)
        rows.append(
            [
                env_id,
                Measurement(rates[::2], 0).shown(),
                ratio.shown(".2f"),
                *memory,
                *(f"{1000 * one:.2f}" for one in events),
            ]
        )
    return rows


def report() -> Rows:
    """A report on 3,000 containers: the time to write it, and headless Chromium's time to draw all of it."""
    options = webdriver.ChromeOptions()
    for flag in ("--headless=new", "--no-sandbox"):
        options.add_argument(flag)
    rows = [["environment", "seconds to write", "seconds to open", "MB"]]
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with TemporaryDirectory() as folder, webdriver.Chrome(options, service) as browser:
        for env_id in ("QuayTruckYard-v0", "AgvLoading-v0", "StraddleDualCycle-v0"):
            instance, page = tg.generate(env_id, "large", containers=3000), Path(folder, f"{env_id}.html")
            result, started = tg.solve(instance, "rule"), time.perf_counter()
            tg.plot(instance, result, page)
            written = time.perf_counter()
            browser.get(page.as_uri())
            browser.find_element("css selector", ".cartesianlayer .trace")
            browser.get_screenshot_as_png()
            values = written - started, time.perf_counter() - written, page.stat().st_size / 10**6
            rows.append([env_id, *(f"{value:.1f}" for value in values)])
    return rows


if __name__ == "__main__":
    run(vector, single, training, ga, start, live, report)
