// Show the view that the link names, and handle the search box and the keys.

const VIEWS = new Map([
  ["queue", queueView],
  ["items", tableView],
  ["item", itemView],
  ["overrides", overridesView],
]);
const view = document.getElementById("view");
const search = document.getElementById("search");
const scrolledTo = new Map();
let shownLink;

function overviewView() {
  trail = null;
  return { title: "Overview", content: [el("h1", "Overview"), sections(DATA.overview)] };
}

function currentLink() {
  const [name, query] = location.hash.slice(1).split("?");
  return { name, parameters: Object.fromEntries(new URLSearchParams(query)) };
}

async function showView() {
  const link = (shownLink = location.hash);
  const { name, parameters } = currentLink();
  let page;
  try {
    page = await (VIEWS.get(name) ?? overviewView)(parameters);
  } catch (error) {
    page = { title: "Problem", content: el("div.warning", { role: "alert" }, error.message) };
  }
  if (link !== shownLink) return;
  put(view, page.content);
  drawCharts();
  view.dataset.link = link;
  document.title = `${page.title} · Twinstock`;
  for (const tab of document.querySelectorAll(".bar nav a")) {
    tab.setAttribute("aria-current", tab.hash === `#${name || "overview"}` && "page");
  }
  if (document.activeElement !== search || name === "item") {
    search.value = parameters.q ?? "";
    view.focus({ preventScroll: true });
  }
  scrollTo(0, scrolledTo.get(link) ?? 0);
}

function onSearch() {
  const { name, parameters } = currentLink();
  const link = linkTo("items", { ...(name === "items" && parameters), page: "", q: search.value });
  history[name === "items" ? "replaceState" : "pushState"](null, "", link);
  showView();
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target === search && event.key === "Enter") view.querySelector("td a")?.click();
  if (event.target.closest("input, textarea, select")) return;
  const actions = {
    "/": () => search.select(),
    j: () => document.getElementById("next")?.click(),
    k: () => document.getElementById("previous")?.click(),
    o: () => view.querySelector("form input")?.focus(),
  };
  if (!actions[event.key]) return;
  event.preventDefault();
  actions[event.key]();
}

/** Coming back to a list, the analyst finds it where it was. */
function rememberScroll() {
  if (currentLink().name !== "item") scrolledTo.set(location.hash, scrollY);
}

history.scrollRestoration = "manual";
addEventListener("hashchange", showView);
addEventListener("keydown", onKey);
addEventListener("storage", showEditCount);
addEventListener("resize", () => drawCharts());
addEventListener("beforeprint", () => drawCharts((canvas) => (canvas.closest("figure:only-of-type") ? 780 : 380)));
addEventListener("afterprint", () => drawCharts());
view.addEventListener("click", (event) => event.target.closest("a") && rememberScroll());
search.addEventListener("input", onSearch);
document.getElementById("skip").addEventListener("click", () => view.focus());
document.getElementById("as-of").textContent = `as of ${DATA.as_of}`;
forgetTakenEdits();
showView();
