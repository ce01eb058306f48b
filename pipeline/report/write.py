"""Write report/ from the rest of a run's folder."""

import hashlib
from concurrent.futures import Future, ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.core.files import sha256
from pipeline.report.contents import Contents, listed_rows
from pipeline.report.json_text import as_json
from pipeline.report.listing import COLUMNS as LISTED
from pipeline.report.listing import Past, listing
from pipeline.report.overrides import earlier_overrides
from pipeline.report.overview import overview
from pipeline.report.overview.plan import COLUMNS as TOTALLED
from pipeline.report.reading import batches, catalogue_of
from pipeline.report.shards import shards_of
from pipeline.report.timeline import Timeline
from pipeline.report.wording import COLOURS, item_page
from pipeline.runner.folder import RunFolder

# A page from disk cannot import modules, so the scripts are joined in this order.
_SCRIPTS = [
    *("dom", "figures", "wording", "data", "shards", "axes", "marks", "charts", "blocks"),
    *("edits", "download", "form", "item", "listing", "queue", "table", "overrides", "app"),
]
_BUNDLES = {
    "report.js": [f"{name}.js" for name in _SCRIPTS],
    "report.css": ["page.css", "parts.css", "media.css"],
    "charts.js": ["vendor/d3.min.js", "vendor/plot.min.js"],
    "charts-licence.txt": ["vendor/d3.LICENSE", "vendor/plot.LICENSE"],
}


def _web(name: str) -> bytes:
    return files(__package__).joinpath(f"web/{name}").read_bytes()


def _write_items(
    run: RunFolder, items: pd.DataFrame, past: Past, stamp: str, folder: Path
) -> list[int]:
    """Returns each shard's first item. A batch is deflated while the next is worked out."""
    folder.mkdir(parents=True, exist_ok=True)
    listed, firsts = listed_rows(run, items), []
    writing: list[Future[None]] = []
    with ThreadPoolExecutor(1) as writer:
        for batch in batches(run, items):
            contents = Contents.of(batch, listed, run.record)
            for job in writing:
                job.result()
            shards = list(shards_of(contents, batch.first, stamp))
            writing = [writer.submit(shard.write, folder) for shard in shards]
            firsts += [shard.first for shard in shards]
            past.add(batch)
    for job in writing:
        job.result()
    return firsts


def write_report(folder: Path) -> Path:
    """Add report/ to a run's folder, and return its index.html."""
    run = RunFolder.open(folder)
    plan = run.table("recommendations", sorted({*LISTED, *TOTALLED}))
    items = catalogue_of(run)
    timeline = Timeline.of(items)
    # A page left open while the run is replaced must not show the new items under its old codes.
    digests = "".join(sha256(run.file(name)) for name in ("fits", "recommendations"))
    stamp = hashlib.sha256(digests.encode()).hexdigest()[:16]

    report = folder / "report"
    past = Past(timeline)
    shards = _write_items(run, items, past, stamp, report / "items")
    data: dict[str, Any] = listing(plan, past) | {
        "stamp": stamp,
        "as_of": str(timeline.as_of),
        "shards": shards,
        "overview": overview(run, plan, items, past),
        "overrides": earlier_overrides(
            run.optional("overrides"), items, items["as_of"].max().date()
        ),
        "item_page": item_page(),
        "colours": COLOURS,
    }
    for name, parts in _BUNDLES.items():
        (report / name).write_bytes(b"\n".join(map(_web, parts)))
    index = report / "index.html"
    index.write_bytes(_web("index.html").replace(b"DATA", as_json(data).encode()))
    return index
