// The analyst's edits, kept in the browser by code and location until a run has taken them.

const NO_OVERRIDE = {
  threshold: null,
  x_rate: null,
  y_rate: null,
  policy: "",
  order_up_to: null,
  reorder_point: null,
  discontinued: false,
  note: "",
  until: "",
};
const FIELDS = Object.keys(NO_OVERRIDE);

const keyOf = (sku, location) => JSON.stringify([sku, location]);
const itemKey = (item) => keyOf(ITEMS.sku[item], ITEMS.location[item]);
const sameOverride = (one, other) => FIELDS.every((name) => one[name] === other[name]);

/** Read anew each time, as the report may be open in several tabs. */
function readEdits() {
  return new Map((kept.read("edits") ?? []).map((edit) => [keyOf(edit.sku, edit.location), edit]));
}

function writeEdits(edits) {
  kept.write("edits", [...edits.values()]);
  showEditCount();
}

function showEditCount() {
  const badge = document.getElementById("edit-count");
  badge.textContent = counted(readEdits().size, "edit");
  badge.hidden = !readEdits().size;
}

/** The override that this run obeyed. */
function appliedOverride(item) {
  return DATA.overrides.rows[DATA.overrides.applied[item]] ?? NO_OVERRIDE;
}

function saveEdit(item, values) {
  const edits = readEdits();
  if (sameOverride(values, appliedOverride(item))) edits.delete(itemKey(item));
  else edits.set(itemKey(item), { ...values, sku: ITEMS.sku[item], location: ITEMS.location[item] });
  writeEdits(edits);
}

function undoEdit(key) {
  const edits = readEdits();
  edits.delete(key);
  writeEdits(edits);
}

/** An edit that this run has taken is done with. Kept on, it would undo later changes to the file. */
function forgetTakenEdits() {
  const pending = [...readEdits()].filter(([, edit]) => {
    const item = findItem(edit.sku, edit.location);
    return item < 0 || !sameOverride(edit, appliedOverride(item));
  });
  writeEdits(new Map(pending));
}

/** The run's own rows that no edit replaces. */
function keptRows(edits) {
  return DATA.overrides.rows.filter(({ item, sku, location }) => {
    return !edits.has(item >= 0 ? itemKey(item) : keyOf(sku, location));
  });
}

/** The rows of the next overrides file. */
function nextRows() {
  const edits = readEdits();
  const earlier = keptRows(edits);
  const fold = (code) => code.trim().toLowerCase();
  // To free one location from a row for all of them, it needs an empty row of its own.
  const covered = ({ sku, location }) =>
    earlier.some((row) => fold(row.sku) === fold(sku) && ["", fold(location)].includes(fold(row.location)));
  const edited = [...edits.values()].filter((edit) => !sameOverride(edit, NO_OVERRIDE) || covered(edit));
  return [...earlier, ...edited];
}
