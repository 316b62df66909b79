"""Hands tasks to an executor, a few at a time, and gives back each result as it ends."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from typing import Any

import loky

_ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"),
    # loky would take compiled code for a leak, and replace the worker that holds it.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}
# For an executor that does not tell its size.
_ASSUMED_WORKERS = 128


class Workers:
    """The user's executor, which is left open."""

    def __init__(self, executor: Any) -> None:
        self.executor = executor

    def room(self) -> int:
        """How many tasks may be in flight: enough that no worker waits for its next."""
        return 2 * (getattr(self.executor, "_max_workers", None) or _ASSUMED_WORKERS)

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future:
        """Start a task."""
        return self.executor.submit(function, argument)

    def may_retry(self, error: BaseException) -> bool:
        """Whether a task may have been lost to another's crash, with workers left to try it on."""
        return False

    def close(self) -> None:
        """End what was started here."""


class _ThisProcess(Workers):
    def room(self) -> int:
        return 1

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future:
        future: Future = Future()
        future.set_result(function(argument))
        return future


class _Cluster(Workers):
    def __init__(self, client: Any) -> None:
        super().__init__(client.get_executor(pure=False))
        self.client = client

    def room(self) -> int:
        if self.client.status != "running":
            raise ConnectionError(f"The Dask client is {self.client.status}, and has no scheduler.")
        # Asked anew, since workers come and go. The backlog lets an adaptive cluster grow from none.
        return 2 * sum(self.client.nthreads().values()) + 4

    def may_retry(self, error: BaseException) -> bool:
        return isinstance(error, sys.modules["distributed"].KilledWorker)


class _Pool(Workers):
    """Local processes. loky neither forks nor imports the user's script again."""

    def __init__(self, size: int) -> None:
        super().__init__(None)
        self.size = size

    def room(self) -> int:
        return 2 * self.size

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future:
        if self.executor is not None:
            try:
                return self.executor.submit(function, argument)
            except BrokenExecutor:
                self.close()
        self.executor = loky.ProcessPoolExecutor(
            self.size, initializer=_serve, initargs=(os.getpid(),), env=_ENVIRONMENT
        )
        return self.executor.submit(function, argument)

    def may_retry(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        if self.executor is not None:
            self.executor.shutdown(kill_workers=True)


def _serve(caller: int) -> None:
    """Leave Ctrl-C to the caller, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == caller:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def workers_for(executor: Any, cores: int | None, tasks: int) -> Workers:
    """The workers that `fit_many`'s arguments ask for. Nothing starts until a task is submitted."""
    if executor is None:
        return _ThisProcess(None) if cores == 1 else _Pool(min(cores or loky.cpu_count(), tasks))
    if cores is not None:
        raise ValueError("cores= is the size of the default pool; give it or executor=, not both.")
    if "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client):
        if executor.status != "running" or executor.asynchronous:
            raise ValueError("The Dask client must be running, and not asynchronous.")
        return _Cluster(executor)
    if not isinstance(executor, Executor):
        raise ValueError(f"executor must be a concurrent.futures.Executor or a Dask Client; got {executor!r}.")
    return Workers(executor)


def outcomes(
    workers: Workers, function: Callable[[Any], Any], names: Iterable[str], argument_of: Callable[[str], Any]
) -> Generator[tuple[str, Any]]:
    """Each name with its task's result, or with the error that lost it, in the order in which they end.

    A crash takes down other tasks with it, so those in flight are tried once more, one at a time.
    """
    waiting, suspects, flying = deque(names), deque[str](), dict[Future, str]()
    started = False
    try:
        for queue in (waiting, suspects):
            while queue or flying:
                try:
                    room = workers.room() if queue and queue is waiting else 1
                    while queue and len(flying) < room:
                        future = workers.submit(function, argument_of(queue[0]))
                        flying[future], started = queue.popleft(), True
                except Exception as error:  # the executor is broken or closed; what has ended is kept
                    if not started:
                        raise
                    yield queue.popleft(), error
                # Waking now and then lets Ctrl-C through on Windows, and fills workers that have just joined.
                wait(flying, timeout=1, return_when=FIRST_COMPLETED)
                for future in [each for each in flying if each.done()]:
                    name = flying.pop(future)
                    lost = CancelledError("The task was cancelled.") if future.cancelled() else future.exception()
                    if lost is not None and queue is waiting and workers.may_retry(lost):
                        suspects.append(name)
                    else:
                        yield name, future.result() if lost is None else lost
    finally:
        workers.close()
        for future in flying:
            future.cancel()
