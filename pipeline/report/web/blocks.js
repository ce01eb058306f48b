// A filled page's sections and blocks as elements.

/** The paper's symbols, with I_X as a subscript. */
function symbols(text) {
  return text.split(/_([XY])\b/).map((part, place) => (place % 2 ? el("sub", part) : part));
}

function tile({ label, value, unit, note, link }) {
  return el(
    "div.tile",
    el("dt", label),
    el("dd", el("strong", value), " ", unit),
    el("dd.caption", link ? el("a", { href: link }, note) : note),
  );
}

function tableRow(cells, align, attributes = {}) {
  const content = (cell) => {
    if (cell?.constructor !== Object) return cell;
    return "item" in cell ? itemLabel(cell.item) : sparkline(cell.history);
  };
  return el("tr", attributes, cells.map((cell, place) => el(`td.${align[place]}`, content(cell))));
}

/** A table that scrolls within the page when it is too wide or long, by keyboard too. */
function table(heads, rows, label) {
  const whole = el("table", el("thead", el("tr", heads)), el("tbody", rows));
  return el("div.scroll", { tabindex: 0, role: "region", "aria-label": label }, whole);
}

function tableBlock({ head, align, rows, long, narrow }) {
  const node = table(
    head.map((name, place) => el(`th.${align[place]}`, { scope: "col" }, name)),
    rows.map(({ cells, strong }) => tableRow(cells, align, { class: strong && "strong" })),
    head.join(", "),
  );
  node.classList.toggle("long", Boolean(long));
  node.classList.toggle("narrow", Boolean(narrow));
  return node;
}

function flagChip({ label, review, meaning }) {
  return el(review ? "span.chip.review" : "span.chip", { title: meaning }, label);
}

function flagsBlock({ flags }) {
  const row = (flag) => [el("dt", flagChip(flag)), el("dd", flag.meaning, " ", el("em", flag.advice))];
  return el("dl.flags", d3.sort(flags, ({ review }) => !review).map(row));
}

function formula({ title, symbol, steps, notes }) {
  const step = (line, place) => [
    el("span.symbol", place === 0 && symbols(symbol)),
    el("span", "="),
    el("span.step", symbols(line.text ?? line)),
  ];
  return el(
    "div.formula",
    el("h3", symbols(title)),
    el("div.steps", steps.map(step)),
    notes?.map(({ text }) => el("p", symbols(text))),
  );
}

const BLOCKS = {
  verdict: ({ text }) => el("p.verdict", text),
  warning: ({ text }) => el("div.warning", { role: "note" }, text.split("\n").map((t) => el("p", t))),
  text: ({ text }) => el("p", text),
  caption: ({ text }) => el("p.caption", text),
  points: ({ points, long, symbolic }) =>
    el(
      long ? "ul.points.long" : "ul.points",
      points.map(({ text }) => el("li", symbolic ? symbols(text) : text)),
    ),
  tiles: ({ tiles }) => el("dl.tiles", tiles.map(tile)),
  flags: flagsBlock,
  table: tableBlock,
  formula,
  chart,
};

function sections(page, series = {}) {
  return page.map(({ title, blocks }) =>
    el("section", el("h2", title), el("div.blocks", blocks.map((b) => BLOCKS[b.kind](b, series)))),
  );
}
