"""Where jobs run: on threads of this process, or on local worker processes.

A job is a function without arguments that can be pickled. It reads and writes files, returns
something small, and may be run twice, so the loss of a worker costs only time.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import pyarrow as pa

from pipeline.core.errors import TwinstockError

Argument = TypeVar("Argument")
Result = TypeVar("Result")
Job = Callable[[], Any]
Progress = Callable[[str, int, int], None]
"""Called with what is being done, the number of its jobs that are finished, and their total."""

_ATTEMPTS = 3
_threads = ContextVar("threads", default=1)


def core_count() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def thread_count() -> int:
    """The running job's share of the cores."""
    return _threads.get()


def within(threads: int, job: Job) -> Any:
    """Do a job with this share of the cores."""
    _threads.set(threads)
    pa.set_cpu_count(threads)
    return job()


class Workers:
    """Threads of this process, until `large` says that the work will repay starting others."""

    def __init__(self, count: int | None = None, progress: Progress | None = None) -> None:
        self.count = count or core_count()
        self.progress = progress or (lambda label, done, total: None)
        self.large = False
        self.mode = "in process"
        self._pool: ProcessPoolExecutor | None = None
        self._arrow_threads = pa.cpu_count()

    def run(self, label: str, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
        """The jobs' results, in their order."""
        results: dict[int, Result] = {}
        if jobs:
            self.progress(label, 0, len(jobs))
        for number, result in self._finished(jobs):
            results[number] = result
            self.progress(label, len(results), len(jobs))
        return [results[number] for number in range(len(jobs))]

    def map(
        self, label: str, task: Callable[[Argument], Result], arguments: Iterable[Argument]
    ) -> list[Result]:
        return self.run(label, [partial(task, argument) for argument in arguments])

    def close(self) -> None:
        pa.set_cpu_count(self._arrow_threads)
        if self._pool is not None:
            # After a failure, running jobs are of no use, and shutdown would wait for them.
            for process in list(self._pool._processes.values()):
                process.kill()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def _finished(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
        at_once = max(min(self.count, len(jobs)), 1)
        do = partial(within, self.count // at_once)
        if at_once == 1:
            yield from enumerate(map(do, jobs))
        elif self.large:
            yield from self._on_processes(do, jobs)
        else:
            with ThreadPoolExecutor(at_once) as pool:
                yield from enumerate(pool.map(do, jobs))

    def _on_processes(
        self, do: Callable[[Job], Any], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, Any]]:
        self.mode = "local processes"
        waiting = dict(enumerate(jobs))
        for _ in range(_ATTEMPTS):
            self._pool = self._pool or ProcessPoolExecutor(
                self.count, multiprocessing.get_context("spawn"), initializer=_follow_parent
            )
            try:
                futures = {self._pool.submit(do, job): number for number, job in waiting.items()}
                for future in as_completed(futures):
                    yield futures[future], future.result()
                    del waiting[futures[future]]
                return
            except BrokenProcessPool:
                self.close()
        raise TwinstockError(
            f"Worker processes died {_ATTEMPTS} times, most likely for lack of memory. "
            "Try again with fewer, such as --workers 1."
        )


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def wait() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
