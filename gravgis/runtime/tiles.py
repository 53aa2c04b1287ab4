"""Runs independent pieces of work, on threads or on a cluster, and resumes them."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeAlias, TypeVar

from threadpoolctl import threadpool_limits

from gravgis.runtime.arrays import Floats
from gravgis.runtime.reporting import progress

Job = TypeVar("Job")
Result = TypeVar("Result")
TileResult: TypeAlias = dict[str, Floats]


def thread_count() -> int:
    """GRAVGIS_THREADS, else the cores that this process may use."""
    chosen = os.environ.get("GRAVGIS_THREADS", "")
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_threads(work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
    """Results in the jobs' order, from local threads. Only a few jobs are held at a time."""
    threads = thread_count()
    waiting: deque[Future[Result]] = deque()
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        for job in jobs:
            waiting.append(pool.submit(work, job))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def map_tiles(
    label: str, work: Callable[[Job], TileResult], jobs: Iterable[Job], total: int
) -> Iterator[TileResult]:
    """Results of a tool's main work, in the jobs' order, wherever the user has it run.

    `work` is a module-level function, and a job carries all the data it needs and no open file:
    both may be sent to another machine. Jobs are drawn as needed, so a generator bounds memory.
    """
    return progress(label, map_threads(work, jobs), total)
