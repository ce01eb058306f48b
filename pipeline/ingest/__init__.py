"""Exports to demand.

`ingest` does it all in memory. For large or nightly work there are two phases: `read_lines` parses
each file once, and `reconcile` settles any set of codes across all files.
"""

from pipeline.ingest.deciding import check_reports
from pipeline.ingest.deciding.choice import DoubtError
from pipeline.ingest.partitioning import partition_numbers
from pipeline.ingest.reading.report import FileReport
from pipeline.ingest.reading.schema import LINES, conformed, reading_key
from pipeline.ingest.reading.stream import LineStream, read_lines
from pipeline.ingest.reconciling import Reconciled, line_times, reconcile
from pipeline.ingest.reconciling.ledger import Tally
from pipeline.ingest.side import read_table
from pipeline.ingest.sources import Source, exports_in, find_sources
from pipeline.ingest.stage import Ingested, ingest
from pipeline.ingest.suggestion import Suggestion, suggest_settings
from pipeline.ingest.summary import Summary, summarise

__all__ = [
    "LINES", "DoubtError", "FileReport", "Ingested", "LineStream", "Reconciled", "Source",
    "Suggestion", "Summary", "Tally", "check_reports", "conformed", "exports_in", "find_sources",
    "ingest", "line_times", "partition_numbers", "read_lines", "read_table", "reading_key",
    "reconcile", "suggest_settings", "summarise",
]  # fmt: skip
