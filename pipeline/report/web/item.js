// An item's page.

/** The list that the analyst came from, for the links to the next item and back. */
let trail = null;

function trailLinks(item) {
  const { items, href, title } = trail ?? { items: queueItems(), href: "#queue", title: "Review queue" };
  const place = items.indexOf(item);
  if (place < 0) return el("nav.trail", el("a", { href: "#items" }, "All items"));
  const step = (by, id, label, key) =>
    items[place + by] !== undefined &&
    el("a.button", { id, href: itemHref(items[place + by]), title: `Key: ${key}` }, label);
  return el(
    "nav.trail",
    { "aria-label": "Items" },
    el("a", { href }, title),
    el("span.caption", `${figure(place + 1, "count")} of ${figure(items.length, "count")}`),
    step(-1, "previous", "← Previous", "k"),
    step(1, "next", "Next →", "j"),
  );
}

async function itemView(parameters) {
  const [sku, site] = [parameters.sku ?? "", parameters.location ?? ""];
  const item = findItem(sku, site);
  if (item < 0) {
    const search = el("a", { href: linkTo("items", { q: sku }) }, "Search for it");
    const words = el("p", `This run has no demand for ${sku}${site && ` at ${site}`}. `, search);
    return { title: "No such item", content: [el("h1", "No such item"), words] };
  }
  const { facts, series } = await loadItem(item);
  markOpened(item);
  const [top, details] = [el("div.summary"), el("div.details")];
  let drawn;
  const preview = ({ threshold, order_up_to }) => {
    const marks = {
      edit_threshold: threshold > 0 && threshold !== facts.threshold ? threshold : null,
      edit_order_up_to: order_up_to >= 0 && order_up_to !== facts.order_up_to ? order_up_to : null,
    };
    if (drawn === (drawn = JSON.stringify(marks))) return;
    const page = fill(DATA.item_page, { ...facts, ...marks });
    put(top, sections(page.filter(({ summary }) => summary), series));
    put(details, sections(page.filter(({ summary }) => !summary), series));
    drawCharts();
  };
  const heading = el(
    "header.item-head",
    el("h1", itemName(item), " ", el("span.description", ITEMS.description[item])),
    trailLinks(item),
  );
  const aside = el("aside", overruleForm(item, facts, preview));
  return {
    title: itemName(item),
    content: [heading, el("div.item", top, aside, details)],
  };
}
