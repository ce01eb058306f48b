// The overrides that the run had, the edits since, and the download.

const MOST_OVERRIDES_SHOWN = 500;
const PIN_LABELS = {
  policy: "policy",
  order_up_to: "I",
  reorder_point: "s",
  threshold: "threshold",
  x_rate: "X rate",
  y_rate: "Y rate",
};

function pinsText(row) {
  const pins = Object.entries(PIN_LABELS)
    .filter(([name]) => present(row[name]))
    .map(([name, label]) => `${label} ${figure(row[name], name === "policy" ? "" : "exact")}`);
  return [...pins, ...(row.discontinued ? ["discontinued"] : [])].join(", ") || "left to the model";
}

function overridesTable(label, rows, last) {
  const heads = ["Item", "Sets", "Note", "Last day", "Status"];
  const cells = (row) => [
    row.item >= 0 ? itemLabel(row.item) : `${row.sku}${row.location && ` at ${row.location}`}`,
    pinsText(row),
    row.note,
    row.until,
    last(row),
  ];
  return table(
    heads.map((name) => el("th.l", { scope: "col" }, name)),
    rows.slice(0, MOST_OVERRIDES_SHOWN).map((row) => tableRow(cells(row), "lllll")),
    label,
  );
}

function overridesView() {
  const edits = readEdits();
  const edited = [...edits].map(([key, row]) => ({ ...row, key, item: findItem(row.sku, row.location) }));
  const earlier = keptRows(edits);
  const inForce = new Set(Object.values(DATA.overrides.applied).map((row) => DATA.overrides.rows[row]));
  const status = (row) => {
    if (inForce.has(row)) return "in force";
    return row.until && row.until < DATA.as_of ? "ended" : "applies to no item";
  };
  const undo = ({ key }) => {
    const onclick = () => {
      undoEdit(key);
      showView();
    };
    return ["waiting for a run ", button("Undo", onclick)];
  };
  const part = (title, rows, last, none) =>
    el(
      "section",
      el("h2", title),
      rows.length ? overridesTable(title, rows, last) : el("p.caption", none),
      rows.length > MOST_OVERRIDES_SHOWN && el("p.caption", `The download has all ${rows.length}.`),
    );
  const content = [
    el("h1", "Overrides"),
    el(
      "p",
      "The download holds your edits and the run's earlier overrides. Give it to the next run with ",
      el("code", "--overrides overrides.csv"),
      ". Until then, edits are only in this browser and change no figure.",
    ),
    el("p", button("Download overrides.csv", downloadOverrides, { class: "primary" })),
    part("Your edits", edited, undo, "None. Open an item to overrule it."),
    part("Earlier overrides, which the download keeps", earlier, status, "None."),
  ];
  return { title: "Overrides", content };
}
