"""What run.json says of a run, besides the sections that the stages fill in."""

import platform
import time
from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version

from pipeline.runner.folder import STAGES, Record
from pipeline.runner.work import Work

_PACKAGES = "twinstock", "numpy", "pandas", "pyarrow", "scipy"


def finished_record(work: Work, stages: Sequence[str], partitions: int) -> Record:
    sections = [work.record[stage] for stage in STAGES if stage in work.record]
    sections += work.record["tables"].values()

    def gathered(key: str, own: list[str]) -> list[str]:
        return [*(text for section in sections for text in section.get(key, [])), *own]

    versions = {name: version(name) for name in _PACKAGES}
    return {
        "finished": datetime.now().astimezone().isoformat(timespec="seconds"),
        "versions": versions | {"python": platform.python_version()},
        "warnings": gathered("warnings", work.warnings),
        "notes": gathered("notes", work.notes),
        **work.record,
        "settings": work.settings.model_dump(mode="json"),
        "execution": {
            "stages": list(stages),
            "mode": work.workers.mode,
            "workers": work.workers.count,
            "partitions": partitions,
        },
        "timings": work.timings | {"total": round(time.perf_counter() - work.started, 3)},
    }
