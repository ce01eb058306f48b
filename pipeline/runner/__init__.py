"""Chain the stages over partitions of items: in this process, on all cores, or on Dask.

exports ─ spill by item ─▶ partitions ─ ingest, separate, optimize ─▶ parts ─ merge ─▶ folder
"""

from pipeline.runner.chain import resume, run
from pipeline.runner.draft import amend
from pipeline.runner.exports import StoredLines
from pipeline.runner.folder import RunFolder
from pipeline.runner.request import Execution, SideTables
from pipeline.runner.workers import Progress

__all__ = [
    "Execution",
    "Progress",
    "RunFolder",
    "SideTables",
    "StoredLines",
    "amend",
    "resume",
    "run",
]
