"""What the benchmarks share: the data folder, clocks, memory and tables."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path


def data_argument(description: str | None = None) -> argparse.ArgumentParser:
    """A parser with `--data`, the folder that data/README.md describes."""
    parser = argparse.ArgumentParser(description=description)
    default = os.environ.get("HSOPT_DATA")
    parser.add_argument("--data", type=Path, default=default, required=default is None)
    return parser


def best_time(function: Callable[[], object], repeats: int = 5, warm_up: bool = True) -> float:
    """The shortest of `repeats` runs in seconds, after one that compiles and fills caches."""
    if warm_up:
        function()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_memory(command: Sequence[object]) -> tuple[float, float]:
    """Run `command`, and return its peak resident size in MB and its seconds."""
    # A child's peak starts from its parent's size, so a small process starts the command.
    launcher = (
        "import resource, subprocess, sys, time\n"
        "start = time.perf_counter()\n"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, time.perf_counter() - start)"
    )
    words = [sys.executable, "-c", launcher, *map(str, command)]
    peak, seconds = subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout.split()
    return int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6, float(seconds)


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row as soon as it is ready."""
    print("| " + " | ".join(map(str, header)) + " |")
    print("|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
