"use strict";
// Elements are built from nodes and text, never from markup, so users' text stays text.

/** `el("a.big", {href}, "text", child)`. Empty attributes and children are left out. */
function el(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value || value === 0) node.setAttribute(name, value === true ? "" : value);
  }
  return put(node, parts);
}

/** Replace a node's children. */
function put(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return node;
}

function button(label, onclick, attributes = {}) {
  return el("button", { type: "button", onclick, ...attributes }, label);
}

/** A labelled menu of [value, text] pairs. */
function menu(label, choices, chosen, onchange) {
  const options = choices.map(([value, text]) => new Option(text, value, false, value === chosen));
  const select = el("select", { onchange: () => onchange(select.value) }, options);
  select.setAttribute("aria-label", label);
  return el("label.inline", label, select);
}
