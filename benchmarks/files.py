"""The time and memory to read a large bay plan, and to go from it to a checked quay-crane plan.

Usage: python benchmarks/files.py [bay_plans]
"""

import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice, product
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from common import Rows, run

PORT, LATER_PORTS = "NLRTM", ("DEHAM", "BEANR", "GBFXT")
ROUNDS = 3
# A command runs in a new process, as a user's does, and then prints its own peak memory.
_COMMAND = """
import atexit, sys
from stopwatch import peak_megabytes
from terminal_gym.cli import main
atexit.register(lambda: print(peak_megabytes()))
main(sys.argv[1:])
"""


def _cells(count: int) -> Iterator[str]:
    """Yield the cells of a ship with 24 rows and 22 tiers. It is as long as `count` needs, and then gets wider."""
    tiers = [*range(2, 24, 2), *range(72, 94, 2)]
    rows = max(24, -(-count // (len(tiers) * 240)))
    bays = (bay for even in range(2, 999, 4) for bay in ((even - 1, even + 1) if even % 16 == 2 else (even,)))
    return islice((f"{bay:03}{row:02}{tier:02}" for bay, row, tier in product(bays, range(rows), tiers)), count)


def write_plans(arrival: Path, departure: Path, count: int) -> None:
    """Write the plans of a full ship before and after a call at which half of its containers are exchanged."""
    rng = Random(0)
    before, after = [], []
    for number, cell in enumerate(_cells(count)):
        later = rng.choice(LATER_PORTS)
        exchanged = rng.random() < 0.5
        before.append((cell, number, "SGSIN", PORT if exchanged else later))
        after.append((cell, count + number, PORT, later) if exchanged else before[-1])
    for path, containers in ((arrival, before), (departure, after)):
        lines = ["UNH+1+BAPLIE:D:95B:UN:SMDG22", "BGM++1+9", "TDT+20+001+++ZZZ:172:20+++ZZZZ1:103:ZZZ:EXAMPLE"]
        for cell, number, origin, destination in containers:
            lines += [f"LOC+147+{cell}::5", f"MEA+WT++KGM:{rng.randrange(2000, 30000)}", f"LOC+9+{origin}:139:6"]
            lines += [f"LOC+11+{destination}:139:6", f"LOC+83+{destination}:139:6", "RFF+BM:1"]
            lines += [f"EQD+CN+ZZZU{number:07}+45G1+++5", "NAD+CA+ZZZ:172:20"]
        lines = ["UNB+UNOA:2+LINE+TERMINAL+250301:0800+1", *lines, f"UNT+{len(lines) + 1}+1", "UNZ+1+1"]
        path.write_text("".join(f"{line}'\n" for line in lines))


def _measured(*words: object) -> list[str]:
    """Run a command once to warm the caches and then `ROUNDS` times. Return its seconds, memory and outcome."""
    command, seconds = [sys.executable, "-c", _COMMAND, *map(str, words)], []
    for _ in range(1 + ROUNDS):
        started = perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=Path(__file__).parent)
        seconds.append(perf_counter() - started)
    outcome = "done" if done.returncode == 0 else done.stderr.strip().rpartition(": ")[2]
    return [f"{median(seconds[1:]):.1f}", f"{float(done.stdout.split()[-1]):.0f}", outcome]


def bay_plans() -> Rows:
    """The seconds and the peak memory of a whole command, with Python's start, on a bay plan of version 2.2."""
    rows = [["command", "containers", "seconds", "MB", "outcome"]]
    with TemporaryDirectory() as folder:
        arrival, departure, instance, work_list = (
            Path(folder, name) for name in ("in.edi", "out.edi", "instance.json", "plan.xlsx")
        )
        call = [arrival, "--port", PORT, "--cranes", 6, "--problem"]
        commands = {
            "convert, quay_crane": ["convert", *call, "quay_crane", "-o", instance],
            "convert, unloading": ["convert", *call, "unloading", "--trucks", 24, "-o", instance],
            "solve, quay_crane": ["solve", *call, "quay_crane", "-o", work_list],
            "solve, quay_crane with loads": ["solve", *call, "quay_crane", "--departure", departure, "-o", work_list],
        }
        for count in (1_500, 15_000, 150_000):
            # A command would inherit this process's peak memory, so another one writes the plans.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_plans, arrival, departure, count).result()
            rows += [[name, f"{count:,}", *_measured(*words)] for name, words in commands.items()]
    return rows


if __name__ == "__main__":
    run(bay_plans)
