// The form with which an analyst overrules the model on one item.

function formValues(form) {
  const value = (input) => {
    if (input.type === "checkbox") return input.checked;
    if (input.type === "number") return input.value === "" ? null : input.valueAsNumber;
    return input.value.trim();
  };
  return Object.fromEntries(FIELDS.map((name) => [name, value(form.elements[name])]));
}

/** What the next run would refuse or ignore, as [field, words]. */
function faultIn(values, facts) {
  const { threshold, x_rate, policy, order_up_to, reorder_point } = values;
  const [low, high] = [facts.smallest, facts.largest];
  const split = threshold === null ? facts.model_splits : low < threshold && threshold <= high;
  const sizes = `Sizes run from ${figure(low, "level")} to ${figure(high, "level")}.`;
  const needsX = ["trigger", "guarded"].includes(policy);
  const faults = [
    [threshold === 0, "threshold", "The threshold must be above 0."],
    [needsX && !split, "policy", `${policy} needs X demands: set a threshold that splits them. ${sizes}`],
    [needsX && x_rate === 0, "policy", `${policy} needs an X rate above 0.`],
    [x_rate > 0 && !split, "x_rate", `An X rate needs a threshold that splits the sizes. ${sizes}`],
    [policy === "trigger" && reorder_point !== null, "reorder_point", "trigger has no s. Use guarded."],
    [order_up_to !== null && reorder_point > order_up_to, "reorder_point", "s must not be above I."],
  ];
  return faults.find(([found]) => found)?.slice(1);
}

function formFields(facts) {
  const field = (label, input, wide) => el(wide ? "label.wide" : "label", label, input);
  const number = (name, label, min) => {
    const placeholder = figure(facts[name], name.endsWith("rate") ? "about" : "level");
    return field(label, el("input", { name, type: "number", step: "any", min, placeholder }));
  };
  const policies = ["best", "trigger", "guarded", "minmax"].map((name) => new Option(name));
  return [
    number("order_up_to", "Level I, units", 0),
    number("reorder_point", "Reorder point s"),
    field("Policy", el("select", { name: "policy", "aria-label": "Policy" }, new Option("not set", ""), policies)),
    number("threshold", "Threshold, units", 0),
    number("x_rate", "X rate, a day", 0),
    number("y_rate", "Y rate, a day", 0),
    field("Note", el("textarea", { name: "note", rows: 2, placeholder: "Why, and who says so" }), true),
    field("Last day, if any", el("input", { name: "until", type: "date", min: DATA.as_of, max: "2200-12-31" })),
    el("label.check", el("input", { name: "discontinued", type: "checkbox" }), "Discontinue"),
  ];
}

function formStatus(item, unsaved) {
  if (unsaved) return "Not saved yet.";
  if (!readEdits().has(itemKey(item))) {
    return appliedOverride(item) === NO_OVERRIDE ? "" : "This override is in force.";
  }
  if (!kept.works) return "This browser keeps nothing for the page: download before you leave it.";
  return "Saved in this browser. It takes effect when a run is given the download.";
}

/** `preview` is given the values whenever they change. */
function overruleForm(item, facts, preview) {
  const status = el("p.status", { role: "status" });
  const stored = () => readEdits().get(itemKey(item)) ?? appliedOverride(item);
  const unsaved = () => !sameOverride(formValues(form), stored());
  const refresh = () => {
    for (const input of form.elements) input.setCustomValidity("");
    put(status, formStatus(item, unsaved()));
    undo.hidden = !readEdits().has(itemKey(item));
    remove.hidden = !undo.hidden || sameOverride(stored(), NO_OVERRIDE);
  };
  const show = () => {
    for (const name of FIELDS) {
      form.elements[name][name === "discontinued" ? "checked" : "value"] = stored()[name] ?? "";
    }
    refresh();
    preview(stored());
  };
  const save = () => {
    const [name, words] = faultIn(formValues(form), facts) ?? [];
    if (name) form.elements[name].setCustomValidity(words);
    if (!form.reportValidity()) {
      put(status, el("span.fault", `Not saved. ${form.querySelector(":invalid").validationMessage}`));
      return false;
    }
    saveEdit(item, formValues(form));
    show();
    return true;
  };
  const thenShow = (change) => () => {
    change();
    show();
    form.querySelector("[type=submit]").focus();
  };
  const undo = button("Undo edit", thenShow(() => undoEdit(itemKey(item))));
  const remove = button("Remove override", thenShow(() => saveEdit(item, NO_OVERRIDE)));
  const download = button("Download overrides.csv", () => (!unsaved() || save()) && downloadOverrides());
  const form = el(
    "form.overrule",
    { novalidate: true, "aria-label": "Overrule" },
    el("h2", "Overrule"),
    el("p.caption", "An empty field is left to the model. Grey figures are this run's."),
    el("div.fields", formFields(facts)),
    el("div.actions", el("button.primary", { type: "submit" }, "Save override"), undo, remove),
    status,
    download,
  );
  form.addEventListener("input", refresh);
  form.addEventListener("change", () => preview(formValues(form)));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    save();
  });
  show();
  return form;
}
