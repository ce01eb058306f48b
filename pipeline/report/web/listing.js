// What the queue and the table share: columns of items, a page at a time.

const PAGE_ITEMS = 50;

function numberColumn(title, name, style) {
  return { title, align: "r", key: (item) => ITEMS[name][item], cell: (item) => figure(ITEMS[name][item], style) };
}

function flagsColumn(shown) {
  const flags = (item) => flagsOf(item).map((name) => DATA.flags[name]).filter(shown);
  return { title: "Flags", align: "l", cell: (item) => el("span.chips", flags(item).map(flagChip)) };
}

const COLUMNS = {
  item: { title: "Item", align: "l", key: (item) => item, cell: itemLabel },
  history: { title: "Past demand", align: "l", cell: sparkline },
  demand: numberColumn("Demand, units a day", "daily_demand", "about"),
  policy: { title: "Policy", align: "l", key: (item) => ITEMS.policy[item], cell: (item) => ITEMS.policy[item] },
  level: numberColumn("I, units", "order_up_to", "level"),
  point: numberColumn("s, units", "reorder_point", "level"),
  paper: numberColumn("Paper's I, units", "paper_i", "about"),
  cost: numberColumn("Cost a day", "expected_cost", "cost"),
  fill: numberColumn("Fill rate", "fill_rate", "share"),
};

/**
 * A list whose state lives in the link, so that Back, a reload and a bookmark all restore it.
 * `draw(state, change)` returns its elements; `change` takes the parts of the state to replace.
 */
function statefulList(view, state, draw) {
  const node = el("div.listing");
  const change = (parts, focusId) => {
    state = { ...state, page: "", ...parts };
    history.replaceState(null, "", linkTo(view, state));
    const focused = focusId ?? document.activeElement.id;
    put(node, draw(state, change));
    document.getElementById(focused)?.focus({ preventScroll: true });
    if ("page" in parts) node.scrollIntoView();
  };
  return put(node, draw(state, change));
}

function pager(page, count, change) {
  const pages = Math.ceil(count / PAGE_ITEMS);
  const turn = (label, id, to) =>
    button(label, () => change({ page: to }), { id, disabled: to < 1 || to > pages });
  const [first, last] = [(page - 1) * PAGE_ITEMS + 1, Math.min(page * PAGE_ITEMS, count)];
  return (
    pages > 1 &&
    el(
      "div.pager",
      el("span.caption", [first, " to ", last, " of ", count].map((p) => (p > 0 ? figure(p, "count") : p))),
      turn("← Previous", "earlier", page - 1),
      turn("Next →", "later", page + 1),
    )
  );
}

/** One page of the items. Opening one of them makes them the trail of its page. */
function itemTable({ view, title, state, change, items, columns, heads }) {
  const page = Math.max(Math.min(parseInt(state.page) || 1, Math.ceil(items.length / PAGE_ITEMS)), 1);
  const [opened, edits] = [openedItems(), readEdits()];
  const align = columns.map((column) => column.align);
  const rows = items.slice((page - 1) * PAGE_ITEMS, page * PAGE_ITEMS).map((item) => {
    const row = tableRow(columns.map(({ cell }) => cell(item)), align);
    const mark = edits.has(itemKey(item)) ? "edited" : opened.has(item) && "seen";
    if (mark) row.querySelector("a").after(el("span.mark", mark));
    return row;
  });
  trail = { items, title, href: linkTo(view, state) };
  if (!items.length) return el("p.empty", "No item matches.");
  heads ??= columns.map((column) => el(`th.${column.align}`, { scope: "col" }, column.title));
  return [table(heads, rows, title), pager(page, items.length, change)];
}
