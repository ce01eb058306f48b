// The review queue: flagged items, by the money at stake.

const reviewFlags = (item) => flagsOf(item).filter((name) => DATA.flags[name].review);
const stakeOf = (item) => (ITEMS.expected_cost[item] === null ? null : 365 * ITEMS.expected_cost[item]);
let queue;

/** An item without a level has no cost to rank it by, and comes first. */
function queueItems() {
  const rank = (item) => -(stakeOf(item) ?? (ITEMS.order_up_to[item] === null ? Infinity : 0));
  return (queue ??= d3.sort(ALL.filter((item) => reviewFlags(item).length), rank));
}

function flagGuide(state, change) {
  const raised = queueItems().flatMap((item) => reviewFlags(item).map((name) => [name, item]));
  const groups = d3.rollups(raised, (pairs) => pairs.map(at(1)), at(0));
  const entries = d3.sort(groups, ([, items]) => -d3.sum(items, stakeOf)).map(([name, items]) => {
    const flag = DATA.flags[name];
    const choose = () => change({ flag: state.flag === name ? "" : name });
    const label = [flag.label, el("span.caption", counted(items.length, "item"))];
    return el(
      "li",
      button(label, choose, { id: `flag-${name}`, "aria-pressed": String(state.flag === name) }),
      el("p", flag.meaning, " ", el("em", flag.advice)),
    );
  });
  return el("aside.guide", el("h2", "The flags, and what to do"), el("ul", entries));
}

function queueLead(items) {
  const total = d3.sum(items, stakeOf);
  const first = d3.sum(items.slice(0, PAGE_ITEMS), stakeOf);
  return el(
    "p",
    { role: "status" },
    `${counted(items.length, "item")}, with ${figure(total, "count")} a year at stake. `,
    items.length > PAGE_ITEMS && `The first ${PAGE_ITEMS} hold ${figure(first / total, "share")} of it. `,
    el("span.caption", "At stake is the expected cost of a year."),
  );
}

function queueView(parameters) {
  const title = "Review queue";
  const stake = { title: "At stake, a year", align: "r", cell: (item) => figure(stakeOf(item), "about") };
  const { item, history, level, fill } = COLUMNS;
  const columns = [item, history, flagsColumn((flag) => flag.review), level, fill, stake];
  const draw = (state, change) => {
    const items = queueItems().filter((one) => !state.flag || flagsOf(one).includes(state.flag));
    const listed = itemTable({ view: "queue", title, state, change, items, columns });
    return el("div.queue", flagGuide(state, change), el("div", queueLead(items), listed));
  };
  const content = queueItems().length
    ? statefulList("queue", parameters, draw)
    : el("p.empty", "No item has a flag that calls for review.");
  return { title, content: [el("h1", title), content] };
}
