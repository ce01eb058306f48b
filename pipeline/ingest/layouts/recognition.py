"""Find the sheets that hold an export, their header rows and their profile."""

from pipeline.core.settings.ingest import IngestSettings
from pipeline.core.settings.profile import Profile
from pipeline.ingest.containers.sheet import Row, Score, Sheet, UnreadableError
from pipeline.ingest.layouts import PLAIN, built_in, candidates
from pipeline.ingest.layouts.choosing import find_columns
from pipeline.ingest.layouts.columns import REQUIRED
from pipeline.ingest.layouts.layout import Layout, find_headings, has_headings
from pipeline.ingest.layouts.names import header_key, keys, listed, scorer, short_key
from pipeline.ingest.values.text import matcher


def header_score(settings: IngestSettings) -> Score:
    profiles = [*settings.profiles, *built_in().values()]
    names = [name for one in profiles for tiers in one.columns.values() for name in tiers]
    return scorer([*names, *settings.columns.values()])


def find_layouts(sheets: list[Sheet], settings: IngestSettings, score: Score) -> list[Layout]:
    """The sheets to read. Several are read only if they have the same header."""
    if settings.sheet and any(sheet.name for sheet in sheets):
        names = [sheet.name for sheet in sheets]
        sheets = [one for one in sheets if one.name.casefold() == settings.sheet.casefold()]
        if not sheets:
            raise UnreadableError(
                f"it has no sheet {settings.sheet!r}. Set ingest.sheet to one of {listed(names)}."
            )
    layouts = [_layout(sheet, settings, score) for sheet in sheets if any(map(any, sheet.head))]
    if not layouts:
        raise UnreadableError("it is empty. Copy or export it again.")
    usable = [layout for layout in layouts if not layout.missing]
    if not usable:
        raise _incomplete(min(layouts, key=lambda layout: len(layout.missing)))
    usable = [layout for layout in usable if not layout.columns.doubts] or usable
    usable = [layout for layout in usable if not layout.sheet.hidden] or usable
    usable = [layout for layout in usable if layout.columns.sample] or usable[:1]
    if usable[0].columns.doubts:
        raise UnreadableError(usable[0].columns.doubts[0])
    if len({frozenset(map(header_key, one.columns.header)) - {""} for one in usable}) > 1:
        raise UnreadableError(
            f"the sheets {listed([one.sheet.name for one in usable])} could each hold the demand. "
            "Name one with --sheet (ingest.sheet)."
        )
    return usable


def header_rows(sheet: Sheet, score: Score) -> list[int]:
    """The rows that may be the header, the likeliest first."""
    if sheet.named_columns:
        return [0]
    merits = [(score(row), sum(map(bool, row))) for row in sheet.head]
    known = [row for row, (names, _) in enumerate(merits) if names > 1]
    if not known:
        return [max(range(len(merits)), key=lambda row: min(merits[row][1], 3))]
    first_seen = {tuple(sheet.head[row]): row for row in reversed(known)}
    return sorted(first_seen.values(), key=lambda row: (-merits[row][0], row))[:5]


def _layout(sheet: Sheet, settings: IngestSettings, score: Score) -> Layout:
    tried: list[Layout] = []
    for row in header_rows(sheet, score):
        tried.append(_layout_at(sheet, row, settings))
    complete = [layout for layout in tried if not layout.missing]
    # The first of them, or the rows above a later, wider header would be lost without a word.
    dense = [layout for layout in complete if _heads_rows(layout)]
    return min(dense, key=lambda one: one.header_row) if dense else (complete or tried)[0]


def _heads_rows(layout: Layout) -> bool:
    cells = layout.columns.cells(layout.columns.at["quantity"])[:3]
    return any(cell[-1:].isdigit() for cell in cells)


def _layout_at(sheet: Sheet, row: int, settings: IngestSettings) -> Layout:
    header = sheet.head[row]
    sample = [cells for cells in sheet.head[row + 1 :] if any(cells) and cells != header]
    for profile in candidates(settings):
        if settings.layout or _recognises(profile, header):
            layout = Layout(sheet, row, profile, find_columns(header, sample, profile, settings))
            find_headings(layout, settings)
            own = any(profile is one for one in settings.profiles)
            if settings.layout or profile.name == PLAIN:
                break
            if (own and (profile.recognise or not layout.missing)) or (not own and _fits(layout)):
                break
    return layout


def _recognises(profile: Profile, header: Row) -> bool:
    present = {*map(header_key, header), *(short_key(cell, True) for cell in header)}
    return all(keys(names) & present for names in profile.recognise)


def _fits(layout: Layout) -> bool:
    """A home-grown ledger may share a system's headers, but then not its types or its codes."""
    columns, profile = layout.columns, layout.profile
    if "sku" in columns.at and "sku" in profile.columns:
        header = columns.header[columns.at["sku"]]
        if not {header_key(header), short_key(header, True)} & keys(
            "|".join(profile.columns["sku"])
        ):
            return False
    if "type" not in columns.at:
        return True
    types = set(columns.cells(columns.at["type"]))

    def known(one: Profile) -> int:
        patterns = tuple(pattern for rule in one.rules for pattern in rule.when.get("type", []))
        return sum(map(matcher(patterns), types))

    if profile.headings and "sku" not in columns.at and "item_name" not in columns.at:
        return has_headings(columns) or not columns.sample
    if profile.headings and "item_name" not in columns.at:
        return known(profile) >= known(built_in()[PLAIN])
    return known(profile) > 0 or known(built_in()[PLAIN]) == 0


def _incomplete(layout: Layout) -> UnreadableError:
    if layout.columns.doubts:
        return UnreadableError(layout.columns.doubts[0])
    what = " or the ".join(REQUIRED[role] for role in layout.missing)
    options = " ".join(f"--column {role}=HEADER" for role in layout.missing)
    return UnreadableError(
        f"no column for the {what} was found among {listed(layout.columns.header)}. "
        f"Export it too, or name it with {options} (ingest.columns)."
    )
