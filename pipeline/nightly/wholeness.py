"""A file cut within its last cell still parses: 120 units become 12. Only habit gives it away."""

from collections.abc import Sequence

from pipeline.core.errors import TwinstockError
from pipeline.ingest import FileReport
from pipeline.nightly.index import Export


def check_whole(export: Export, own: Sequence[FileReport], feed: Sequence[FileReport]) -> None:
    """Refuse a file without a last line end if most other files of its kind have one."""
    for report in own:
        if not report.open_ended:
            continue
        alike = [
            other.open_ended
            for other in feed
            if other is not report and (other.family, other.form) == (report.family, report.form)
        ]
        if 2 * sum(alike) < len(alike):
            raise TwinstockError(
                "It stops in the middle of a line, unlike the other files with its columns, so it "
                f"looks half-copied. Copy it again; or, if it is whole: --accept {export.id}"
            )
