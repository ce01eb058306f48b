"""Finish a draft: add the night to its run.json, and then the report, which shows both."""

from collections.abc import Iterable

from pipeline.nightly.disk import store_json
from pipeline.nightly.planning import inputs_of
from pipeline.nightly.request import Request
from pipeline.nightly.versions import Remark
from pipeline.runner import RunFolder, amend
from pipeline.runner.folder import RECORD, Record


def finish(
    draft: RunFolder,
    about: Record,
    previous: RunFolder | None,
    remarks: Iterable[Remark],
    request: Request,
) -> RunFolder:
    """A fault in an old file is a warning on the night that it comes, and not for ever after."""
    record = draft.record
    earlier = previous if previous and previous.record["as_of"] != record["as_of"] else None
    told = earlier.record["ingest"]["warnings"] if earlier else []
    known = inputs_of(earlier)
    fresh = [remark for remark in remarks if remark.sha256 not in known]
    warnings = [
        *about["alerts"],
        *(remark.text for remark in fresh if remark.is_warning),
        *(text for text in record["warnings"] if text not in told),
    ]
    notes = [
        *(remark.text for remark in fresh if not remark.is_warning),
        *(text for text in record["warnings"] if text in told),
        *record["notes"],
    ]
    outcome = {"status": "warnings" if warnings else "ok", "warnings": warnings, "notes": notes}
    head = {"format_version": record["format_version"], **outcome, "nightly": about}
    store_json(draft.path / RECORD, head | record | outcome)
    if request.report is not None:
        request.progress("Writing the report", 0, 1)
        amend(draft.path, "report", request.report)
    return RunFolder.open(draft.path)
