"""Where tasks run on this machine: in the calling thread, or in worker processes.

The processes are plain children, not those of `multiprocessing`: they never import the caller's script, can
be ended in the middle of a chunk, and end by themselves when their pipe closes.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from typing import IO, Any, Protocol

from threadpoolctl import ThreadpoolController

from pbce._native import instruction_set
from pbce.studies._trials.chunks import Done, Job, Task, run_task
from pbce.studies._trials.curves import latest_estimators

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
TASKS_PER_WORKER = 2  # one that runs and one that waits, so that no worker idles
_ATTEMPTS = 3  # a death may be chance, but repeated deaths on one task come from the task


class Executor(Protocol):
    task_seconds: float  # how long a task should run, so that the cost of sending it is small
    is_elsewhere: bool  # in other processes, for which a task's job must be pickled

    def capacity(self) -> int:
        """How many tasks may be in flight."""

    def submit(self, task: Task) -> None: ...

    def take(self, timeout: float) -> Done | None:
        """Any task that has ended, or None if none does in time."""

    def close(self) -> None:
        """Drops the tasks in flight, without waiting for them."""


class Inline:
    """Runs tasks in the calling thread. Ctrl-C still works, because the core polls for signals there."""

    task_seconds = 0.2  # sending costs nothing, and short tasks keep the progress bar moving
    is_elsewhere = False

    def __init__(self) -> None:
        self._libraries = ThreadpoolController()

    def capacity(self) -> int:
        return 1

    def submit(self, task: Task) -> None:
        self._task = task

    def take(self, timeout: float) -> Done | None:
        with self._libraries.limit(limits=1):  # as in a worker, also for a user's function
            return run_task(*self._task)

    def close(self) -> None:
        latest_estimators.clear()  # The caller's process goes on, and a large grid's plans are large.


def _send(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _portable(warning: warnings.WarningMessage) -> Warning:
    """In the nearest built-in class, as a user's own may not exist in the coordinator."""
    category: type[Warning] = next(base for base in warning.category.__mro__ if base.__module__ == "builtins")
    return category(str(warning.message))


def serve() -> None:
    """A worker's main loop. A second thread reads the pipe, and exits when it closes, even during a chunk."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    job: Job | bytes = b""
    while True:
        task = tasks.get()
        job = task.job or job
        with warnings.catch_warnings(record=True) as caught:
            try:
                reply: Done | Exception = run_task(task.point, job, task.chunks)
            except Exception as error:
                reply = error
        try:
            _send(replies, (reply, [_portable(warning) for warning in caught]))
        except OSError:
            os._exit(0)


def _own_process_group() -> dict[str, Any]:
    """Popen's arguments that keep Ctrl-C from a child, as it is for the coordinator alone."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"process_group": 0}


class Processes:
    """Each worker has a thread here, which passes it tasks and starts it again if it dies."""

    task_seconds = 0.5  # long beside a round trip through the pipes, and short beside the store's commits
    is_elsewhere = True

    def __init__(self, workers: int) -> None:
        self._workers, self._closed, self._lock = workers, False, threading.Lock()
        self._tasks: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[tuple[Done | Exception, list[Warning]]] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._children: list[subprocess.Popen[bytes]] = []

    def _start(self) -> subprocess.Popen[bytes]:
        settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "PBCE_ISA": instruction_set}
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1") | settings,
            **_own_process_group(),
        )
        with self._lock:
            self._children.append(child)
            if self._closed:
                child.kill()
        return child

    def _attend(self) -> None:
        task, deaths = self._tasks.get(), 0
        try:
            while task and not self._closed:
                child = self._start()
                sent: object = None
                assert child.stdin
                assert child.stdout
                with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), child:
                    while task:
                        _send(child.stdin, task._replace(job=b"") if task.job is sent else task)
                        self._replies.put(pickle.load(child.stdout))
                        sent, task, deaths = task.job, self._tasks.get(), 0
                if (deaths := deaths + 1) == _ATTEMPTS:
                    raise OSError(
                        f"a worker died {deaths} times on the same chunks, last with status {child.wait()}. "
                        "If memory ran out, use fewer workers. A crash in your own function does this too."
                    )
        except Exception as error:
            self._replies.put((error, []))

    def capacity(self) -> int:
        return TASKS_PER_WORKER * self._workers

    def submit(self, task: Task) -> None:
        self._tasks.put(task)
        if len(self._threads) < self._workers:
            self._threads.append(threading.Thread(target=self._attend, daemon=True))
            self._threads[-1].start()

    def take(self, timeout: float) -> Done | None:
        try:
            reply, caught = self._replies.get(timeout=timeout)
        except queue.Empty:
            return None
        for warning in caught:
            warnings.warn(warning, stacklevel=1)
        if isinstance(reply, Exception):
            raise reply
        return reply

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._children:
                child.kill()
        for _ in self._threads:
            self._tasks.put(None)
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join()
