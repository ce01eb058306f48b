"""Run tasks on a Dask cluster whose workers share the run folder's storage."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pipeline.core.errors import TwinstockError
from pipeline.runner.workers import Job, Progress, Workers, within

_WAIT_SECONDS = 60


def _probe(shared: Path) -> tuple[str, bool]:
    return version("twinstock"), shared.is_dir()


class Cluster(Workers):
    """The workers of the scheduler at `address`, or of a new one on loopback for "local"."""

    def __init__(
        self, address: str, shared: Path, count: int | None, progress: Progress | None
    ) -> None:
        super().__init__(count, progress)
        try:
            import distributed
        except ImportError:
            raise TwinstockError(
                "--scheduler needs Dask. Install Twinstock with its cluster extra: "
                "pip install '.[cluster]' in its source folder."
            ) from None
        self.mode = "dask"
        self._dask: Any = distributed
        with ExitStack() as stack:
            if address == "local":
                address = stack.enter_context(self._start()).scheduler_address
            try:
                self._client = stack.enter_context(self._dask.Client(address, set_as_default=False))
                self._client.wait_for_workers(1, timeout=_WAIT_SECONDS)
            except (OSError, ValueError) as error:
                raise TwinstockError(
                    f"No Dask cluster with workers answers at {address} ({error}). "
                    "Check the address, or use --scheduler local."
                ) from None
            self._check(shared)
            self._open = stack.pop_all()

    def close(self) -> None:
        super().close()
        self._open.close()

    def _start(self) -> Any:
        return self._dask.LocalCluster(
            n_workers=self.count,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )

    def _check(self, shared: Path) -> None:
        answers = self._client.run(_probe, shared, on_error="return")
        self.count = len(answers)
        for worker, answer in answers.items():
            if isinstance(answer, OSError):
                continue  # It has just left the cluster.
            if isinstance(answer, Exception) or answer[0] != version("twinstock"):
                raise TwinstockError(
                    f"The Dask worker {worker} lacks Twinstock {version('twinstock')}. "
                    "Install the same version on every worker."
                )
            if not answer[1]:
                raise TwinstockError(
                    f"The Dask worker {worker} cannot see {shared}. Put the inputs and the run "
                    "folder on storage that every worker mounts at the same path."
                )

    def _finished(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
        # Wrapped, so that Dask does not search the jobs for graphs of its own.
        futures = {
            self._client.submit(_Call(job), pure=False): number for number, job in enumerate(jobs)
        }
        try:
            for future in self._dask.as_completed(futures, loop=self._client.loop):
                yield futures[future], future.result()
        except (self._dask.KilledWorker, self._dask.CancelledError) as error:
            raise TwinstockError(
                f"The Dask cluster gave up a task ({error}). Check that the scheduler is up and "
                "that each worker has 1 GB of memory a thread."
            ) from None


class _Call:
    def __init__(self, job: Job) -> None:
        self.job = job

    def __call__(self) -> Any:
        return within(1, self.job)
