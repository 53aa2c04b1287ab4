"""What the benchmarks share: timing a whole process, and a row of results."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

GRAVGIS = str(Path(sys.executable).with_name("gravgis"))

# A child's peak memory counts its parent's at the fork, so a small launcher stands between them.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[2:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
open(sys.argv[1], "w").write(f"{time.perf_counter() - start} {peak}")
sys.exit(code)
"""


class Timing(NamedTuple):
    seconds: float
    peak_gb: float | None = None


class Row(NamedTuple):
    """One job. Give the same `job` at every scale, so that the runner can pair them."""

    job: str
    size: str
    ours: Timing
    peer: str = ""
    peer_seconds: float | None = None
    remark: str = ""


def time_process(*command: object) -> Timing:
    """Wall time and peak memory of a command, which must succeed."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "timing"
        launch = [sys.executable, "-c", _LAUNCHER, str(report), *map(str, command)]
        done = subprocess.run(launch, capture_output=True, text=True, cwd=folder)
        if done.returncode:
            raise RuntimeError(f"{command[0]} failed: {done.stderr.strip()}")
        seconds, peak = map(float, report.read_text().split())
    return Timing(seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024))


def time_gravgis(*arguments: object) -> Timing:
    """Of one gravgis command as a whole process. Warm its compiled code up on a small job first."""
    return time_process(GRAVGIS, *arguments, "--overwrite")


def time_call(function: Callable[[], object]) -> Timing:
    """Wall time of a computation in this process."""
    start = time.perf_counter()
    function()
    return Timing(time.perf_counter() - start)
