"""Chooses who does the work: this thread, local processes or a Dask cluster."""

import contextlib
import functools
import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pbce._util import checks
from pbce.studies._executors import cluster
from pbce.studies._executors.local import Executor, Inline, Processes

ExecutorFactory = Callable[[], Executor]


def _quotas(root: Path) -> Iterator[int]:
    """In cores, of this process's control groups and all above them, in either version of the interface."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            with contextlib.suppress(OSError, ValueError):  # No such file, or "max" for no limit.
                quota, period = map(int, " ".join((folder / file).read_text() for file in files).split())
                if quota > 0:
                    yield math.ceil(quota / period)


def default_workers(root: Path = Path("/")) -> int:
    """It does not ask the core, which counts one thread if it was built without OpenMP."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()  # a list is for nested loops
    return min([cores, *_quotas(root), (asked.isdecimal() and int(asked)) or cores])


@contextlib.contextmanager
def open_executor(workers: int | None, scheduler: Any) -> Iterator[ExecutorFactory]:
    """Checks the choice, and connects to a scheduler. The factory makes one executor for each study."""
    if scheduler is None:
        count = default_workers() if workers is None else checks.whole_number("workers", workers, 1)
        yield Inline if count == 1 else functools.partial(Processes, checks.thread_count(count))
    elif workers is not None:
        raise ValueError("workers has no effect with a scheduler, whose workers are all used. Remove one.")
    else:
        with cluster.connected(scheduler) as client:
            yield functools.partial(cluster.Cluster, client)
