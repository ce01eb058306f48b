// All items, with search, sort and filters.

let searchTexts;

/** Lower case and without accents, so that "creme" finds "Crème". */
function searchable(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

function matching({ q = "", policy, streams, flag, location: site }) {
  const words = searchable(q).split(/\s+/).filter(Boolean);
  if (words.length) {
    searchTexts ??= ALL.map((i) => searchable(`${ITEMS.sku[i]} ${ITEMS.location[i]} ${ITEMS.description[i]}`));
  }
  const flagged = (item) => (flag === "none" ? !reviewFlags(item).length : flagsOf(item).includes(flag));
  return ALL.filter(
    (item) =>
      (!policy || ITEMS.policy[item] === policy) &&
      (!streams || (ITEMS.threshold[item] === null ? "1" : "2") === streams) &&
      (!site || ITEMS.location[item] === site) &&
      (!flag || flagged(item)) &&
      words.every((word) => searchTexts[item].includes(word)),
  );
}

/** `sort` names a column, after a minus for the largest first. Missing values come last. */
function sorted(items, { sort, q = "" }) {
  const key = COLUMNS[sort?.replace("-", "")]?.key;
  if (!key) {
    const code = q.trim().toLowerCase();
    const exact = (item) => code && ITEMS.sku[item].toLowerCase() === code;
    return d3.sort(items, (item) => (exact(item) ? -Infinity : -ITEMS.expected_cost[item]));
  }
  const order = sort.startsWith("-") ? d3.descending : d3.ascending;
  return items.sort((a, b) => (key(a) === null) - (key(b) === null) || order(key(a), key(b)) || 0);
}

function sortHead(name, state, change) {
  const { title, align, key } = COLUMNS[name];
  if (!key) return el(`th.${align}`, { scope: "col" }, title);
  const order = { [name]: "ascending", [`-${name}`]: "descending" }[state.sort || "-cost"];
  const falling = order ? order === "ascending" : align === "r";
  const sort = () => change({ sort: (falling ? "-" : "") + name });
  return el(`th.${align}`, { scope: "col", "aria-sort": order }, button(title, sort, { id: `sort-${name}` }));
}

function filters(state, change, count) {
  const filter = (name, label, choices) => {
    const choose = (value) => change({ [name]: value }, `filter-${name}`);
    const node = menu(label, [["", "all"], ...choices], state[name], choose);
    node.querySelector("select").id = `filter-${name}`;
    return node;
  };
  const distinct = (column) => d3.sort(new Set(column)).filter(Boolean).map((value) => [value, value]);
  const flags = Object.entries(DATA.flags).map(([name, { label }]) => [name, label]);
  return el(
    "div.filters",
    filter("policy", "Policy", distinct(ITEMS.policy)),
    filter("streams", "Streams", [["2", "X and Y"], ["1", "Y only"]]),
    filter("flag", "Flag", [["none", "Nothing to review"], ...flags]),
    HAS_LOCATIONS && filter("location", "Location", distinct(ITEMS.location)),
    el("span.caption", { role: "status" }, counted(count, "item"), state.q && ` matching “${state.q}”`),
  );
}

function tableView(parameters) {
  const title = "All items";
  const flags = flagsColumn((flag) => !flag.default);
  const draw = (state, change) => {
    const items = sorted(matching(state), state);
    const columns = [...Object.values(COLUMNS), flags];
    const heads = Object.keys(COLUMNS).map((name) => sortHead(name, state, change));
    heads.push(el("th.l", { scope: "col" }, flags.title));
    return [
      filters(state, change, items.length),
      itemTable({ view: "items", title, state, change, items, columns, heads }),
    ];
  };
  return { title, content: [el("h1", title), statefulList("items", parameters, draw)] };
}
