"""What a caller gives a run besides its exports and settings."""

from dataclasses import dataclass
from pathlib import Path

from pipeline.runner.workers import Progress, Workers


@dataclass(frozen=True)
class SideTables:
    """Files of rows by item. `previous` is the folder of an earlier run."""

    items: Path | None = None
    stock: Path | None = None
    overrides: Path | None = None
    previous: Path | None = None

    def given(self) -> dict[str, Path]:
        return {name: path for name, path in vars(self).items() if path is not None}


@dataclass(frozen=True)
class Execution:
    """Where the work is done. None of it changes a result."""

    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def start(self, shared: Path) -> Workers:
        """Workers that can all see the folder `shared`. The caller closes them."""
        if self.scheduler is None:
            return Workers(self.workers, self.progress)
        from pipeline.runner.cluster import Cluster

        return Cluster(self.scheduler, shared, self.workers, self.progress)
