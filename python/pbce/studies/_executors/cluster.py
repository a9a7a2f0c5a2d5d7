"""Tasks on a Dask cluster."""

import contextlib
import queue
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from pbce._version import __version__
from pbce.studies._executors.local import TASKS_PER_WORKER
from pbce.studies._trials import chunks
from pbce.studies._trials.chunks import Done, Task, Wanted

_RECOUNT_SECONDS = 2  # workers come and go, but each count is a request to the scheduler
_FETCH_SECONDS = 5  # a finished task's few sums arrive in this time, unless its worker has died

_lock = threading.Lock()
_limits: list[Any] = []


def run_task(point: int, job: bytes, wanted: Sequence[Wanted]) -> Done:
    """With BLAS on one thread. A worker's threads share that setting, so the last one out restores it."""
    with _lock:
        _limits.append(_limits[0] if _limits else threadpool_limits(1, "blas"))
    try:
        return chunks.run_task(point, job, wanted)
    finally:
        with _lock:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()


def _guarded(version: str, numbers: int) -> Callable[..., Any]:
    """A function that checks a worker's pbce against this one, and then runs the task, if it is given one.

    A nested function is pickled by value, so it runs even on a worker that has another pbce, or none.
    """
    chunks_module, this_module = chunks.__name__, __name__

    def pbce_chunks(*task: Any) -> Any:
        import importlib
        import socket

        found = None
        try:
            found = importlib.import_module("pbce").__version__
            if found == version and numbers != importlib.import_module(chunks_module).NUMBERS:
                found += " with other numbers"
        except (ImportError, AttributeError) as error:
            found = f"missing ({error})" if found is None else f"{found} with other modules ({error})"
        if found != version:
            raise ValueError(
                f"pbce is {version} here, but {found} on a Dask worker of {socket.gethostname()}. "
                "Install the same release on every worker."
            )
        return importlib.import_module(this_module).run_task(*task) if task else None

    return pbce_chunks


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address, or the caller's own, which stays open."""
    try:
        import distributed
    except ImportError:
        raise ImportError('a scheduler needs Dask. Install it with: pip install "pbce[dask]"') from None
    with contextlib.ExitStack() as stack:
        client: Any = scheduler
        if isinstance(scheduler, str) and scheduler:
            connect: Any = distributed.Client
            try:
                client = stack.enter_context(connect(scheduler, set_as_default=False))
            except (OSError, ValueError) as error:
                raise OSError(f"cannot reach a Dask scheduler at {scheduler}: {error}.") from None
        elif not isinstance(scheduler, distributed.Client):
            raise TypeError(
                f"scheduler is {scheduler!r:.60}, but must be an address or a distributed.Client."
            )
        # Every task checks again, for the workers that join later. One that has just died is no obstacle.
        for reply in client.run(_guarded(__version__, chunks.NUMBERS), on_error="return").values():
            if isinstance(reply, ValueError):
                raise reply
        yield client


class Cluster:
    task_seconds = 1.0  # long beside the scheduler's work for a task
    is_elsewhere = True

    def __init__(self, client: Any) -> None:
        self._client, self._run = client, _guarded(__version__, chunks.NUMBERS)
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._in_flight: set[Any] = set()
        self._job: tuple[object, Any] = None, None
        self._threads, self._counted = 0, -float("inf")

    @contextlib.contextmanager
    def _reachable(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not type(error).__module__.startswith("distributed"):
                raise
            raise OSError(
                f"the Dask cluster failed ({type(error).__name__}: {error}). Run the same command to go on."
            ) from None

    def capacity(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            with self._reachable():
                self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        # One more than there are, so that a cluster that has no worker yet sees a demand.
        return TASKS_PER_WORKER * (self._threads + 1)

    def submit(self, task: Task) -> None:
        with self._reachable(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if task.job is not self._job[0]:
                # The result of a task, unlike scattered data, outlives the worker that holds it.
                self._job = task.job, self._client.submit(bytes, task.job, pure=False)
            future = self._client.submit(self._run, task.point, self._job[1], task.chunks, pure=False)
            self._in_flight.add(future)
            future.add_done_callback(self._ended.put)

    def take(self, timeout: float) -> Done | None:
        try:
            future = self._ended.get(timeout=timeout)
        except queue.Empty:
            return None
        with self._reachable():
            try:
                done: Done = future.result(timeout=_FETCH_SECONDS)
            except TimeoutError:  # Its worker died with the result, and Dask computes it again.
                future.add_done_callback(self._ended.put)
                return None
        self._in_flight.remove(future)
        return done

    def close(self) -> None:
        for future in self._in_flight:
            future.release()
