// The run, as index.html holds it. An item is its number: ITEMS.sku[item] is its code.

const DATA = JSON.parse(document.getElementById("data").textContent);
const ITEMS = DATA.items;
const ALL = ITEMS.sku.map((_, item) => item);
const HAS_LOCATIONS = ITEMS.location.some(Boolean);

function flagsOf(item) {
  return DATA.flag_sets[ITEMS.flag_set[item]];
}

function findItem(sku, location) {
  return ITEMS.sku.findIndex((code, item) => code === sku && ITEMS.location[item] === location);
}

/** The link to a view. Empty parameters are left out. */
function linkTo(view, parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
  return `#${view}${query.size ? `?${query}` : ""}`;
}

function itemHref(item) {
  return linkTo("item", { sku: ITEMS.sku[item], location: ITEMS.location[item] });
}

function itemName(item) {
  return ITEMS.location[item] ? `${ITEMS.sku[item]} at ${ITEMS.location[item]}` : ITEMS.sku[item];
}

function itemLabel(item) {
  return el(
    "span.item-label",
    el("a", { href: itemHref(item) }, itemName(item)),
    ITEMS.description[item] && el("span.description", ITEMS.description[item]),
  );
}

/** What the browser keeps for this report's path, so that it outlives a reload and a new run. */
const kept = {
  works: true,
  inMemory: new Map(),
  key: (name) => `twinstock:1:${name}:${location.pathname}`,
  read(name) {
    try {
      if (this.works) return JSON.parse(localStorage.getItem(this.key(name)));
    } catch {
      this.works = false;
    }
    return this.inMemory.get(name);
  },
  write(name, value) {
    this.inMemory.set(name, value);
    try {
      localStorage.setItem(this.key(name), JSON.stringify(value));
    } catch {
      this.works = false;
    }
  },
};

function openedItems() {
  const opened = kept.read("opened");
  return new Set(opened?.stamp === DATA.stamp ? opened.items : []);
}

function markOpened(item) {
  kept.write("opened", { stamp: DATA.stamp, items: [...openedItems().add(item)] });
}
