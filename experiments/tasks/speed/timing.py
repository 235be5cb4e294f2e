"""Stopwatches for a call and for a whole process, and what a section hands back."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from kinefit.parallel import cores, limit_cores, limited_environment
from kinefit.progress import show_progress

Value = TypeVar("Value")

_COMMAND = "import sys; from {}.cli import main; sys.exit(main())"
# A child's peak memory counts its parent's, so a small process stands between.
_WATCHER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run([sys.executable, "-c", *sys.argv[1:]], stdout=subprocess.DEVNULL, check=True)
wall, used = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([wall, used.ru_utime + used.ru_stime, peak / 1e9]))
"""


class Section(NamedTuple):
    """A table with one case a row, and its headline numbers."""

    rows: list[dict[str, Any]]
    metrics: dict[str, float]


class Cost(NamedTuple):
    """What a process took."""

    wall_s: float
    cpu_s: float
    peak_gb: float


def best_time(work: Callable[[], Value], repeats: int) -> tuple[float, Value]:
    """The least processor time of some calls, after one that warms up; and the result."""
    with show_progress(False), limit_cores(1):
        result, times = work(), []
        for _ in range(repeats):
            began = time.process_time()
            result = work()
            times.append(time.process_time() - began)
    return max(min(times), time.get_clock_info("process_time").resolution), result


def command_cost(
    *words: object, environment: Mapping[str, str] | None = None, checkout: Path | None = None
) -> Cost:
    """Run `kinefit WORDS` in a new process, with all cores; from another checkout if given."""
    package = (
        "experiments" if checkout and not (checkout / "kinefit_app").is_dir() else "kinefit_app"
    )
    done = subprocess.run(
        [sys.executable, "-c", _WATCHER, _COMMAND.format(package), *map(str, words)],
        env={**limited_environment(cores()), **(environment or {})},
        cwd=checkout,  # whose packages then come first
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"kinefit {words[0]} failed:\n{done.stderr}")
    return Cost(*json.loads(done.stdout))
