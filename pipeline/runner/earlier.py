"""Take up a folder's earlier results, for a stage that runs alone."""

from functools import partial

from pipeline.core.errors import TwinstockError
from pipeline.core.settings import Settings
from pipeline.core.settings.load import load_settings
from pipeline.runner.folder import STAGES, table_file
from pipeline.runner.outputs import output_files
from pipeline.runner.partition import Partition
from pipeline.runner.request import SideTables
from pipeline.runner.side_tables import fit_pins, load_tables
from pipeline.runner.spill import spill_stored
from pipeline.runner.work import ROWS_AN_ITEM, Work

# The tables that a stage reads, the one that it cannot do without first.
_NEEDS = {"separate": ("demand",), "optimize": ("fits", "unpinned_fits")}
_RECORD_KEYS = {
    "ingest": ("rows_read", "rows_used", "rows_excluded", "inputs", "ingest"),
    "separate": ("as_of", "separate"),
}
# Stock is true only on its day, so it has to be given each time.
_LASTING_TABLES = {"items", "overrides"}
# These settings of [ingest] also serve to read side tables, so a later stage may change them.
_READING = {"encoding", "delimiter", "date_order", "decimal", "sheet"}


def carry_over(work: Work, stage: str, tables: SideTables) -> tuple[str, ...]:
    """Keep what still holds, and load the side tables. Returns the stages that have to run."""
    draft = work.draft
    _require(work, stage)
    _check_as_of(work)
    before = load_settings(recorded=draft.earlier.get("settings"))
    draft.keep(lambda name: name in _LASTING_TABLES - tables.given().keys())
    load_tables(work, tables)
    stages: tuple[str, ...] = (stage,)
    if stage == "optimize" and "separate" in draft.earlier and _fits_outdated(work, before):
        _require(work, "separate")
        work.notes.append("The overrides or settings bear on the fits, so separate ran again too.")
        stages = "separate", "optimize"

    kept = STAGES[: STAGES.index(stages[0])]
    draft.keep(lambda name: name in kept)
    keys = [key for name in kept for key in _RECORD_KEYS[name] if key in draft.earlier]
    work.record = {key: draft.earlier[key] for key in keys} | work.record
    draft.protect(tables.given().values())
    draft.make_room(output_files(stages, work.record["tables"]))
    if "ingest" in draft.earlier:
        _keep_ingest_settings(work, before)
    return stages


def spill_earlier(work: Work, stage: str) -> list[Partition]:
    paths = {name: (work.draft.out / table_file(name)).absolute() for name in _NEEDS[stage]}
    jobs = {
        name: partial(spill_stored, path, work.draft.scratch / name)
        for name, path in paths.items()
        if path.exists()
    }
    main = _NEEDS[stage][0]
    blocks = work.workers.run(f"Reading the {main}", list(jobs.values()))
    work.spilled |= dict(zip(jobs, blocks, strict=True))
    return work.partitions(main, ROWS_AN_ITEM if main == "fits" else 1)


def _require(work: Work, stage: str) -> None:
    out = work.draft.out
    path = out / table_file(_NEEDS[stage][0])
    if not path.exists():
        command = "ingest FILE" if stage == "separate" else "separate"
        raise TwinstockError(f"There is no {path}. First run: twinstock {command} --out {out}")


def _check_as_of(work: Work) -> None:
    """Days that ingest cut off would pass for days without demand."""
    cut, wanted = work.draft.earlier.get("ingest", {}).get("as_of"), work.settings.as_of
    if cut and wanted and wanted.isoformat() > cut:
        raise TwinstockError(
            f"The demand in {work.draft.out} was cut off before {cut}, so it cannot serve "
            f"--as-of {wanted}. Use twinstock run or twinstock ingest with that date."
        )


def _fits_outdated(work: Work, before: Settings) -> bool:
    now = work.settings
    as_of = now.as_of and now.as_of.isoformat()
    by_cost = now.separate.method == "cost"
    return (
        now.separate != before.separate
        or (by_cost and (now != before or work.record["tables"] != work.draft.earlier["tables"]))
        or as_of not in (None, work.draft.earlier["as_of"])
        or fit_pins(work.draft.folder) != fit_pins(work.draft.out)
    )


def _keep_ingest_settings(work: Work, before: Settings) -> None:
    """The record must go on telling how the demand was made."""
    changed = [
        name for name, value in work.settings.ingest if value != getattr(before.ingest, name)
    ]
    if unused := [f"ingest.{name}" for name in changed if name not in _READING]:
        work.warnings.append(
            f"The demand was read with other settings ({', '.join(unused)}). "
            "To apply the new ones, use twinstock run or twinstock ingest."
        )
    work.settings = work.settings.model_copy(update={"ingest": before.ingest})
