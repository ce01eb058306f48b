// Fill in a page from an item's facts. wording.py explains the syntax.

function holds(condition, facts) {
  const value = facts[condition.replace(/[!?]/g, "")];
  const given = present(value) && (condition.endsWith("?") || Boolean(value));
  return given !== condition.startsWith("!");
}

function fill(node, facts) {
  if (typeof node === "string") {
    if (node.startsWith("=")) return facts[node.slice(1)];
    return node.replace(/\{(\w+)(?::(\w+)(?: ([^}]+))?)?\}/g, (_, name, style, noun) =>
      noun ? counted(facts[name], noun, style) : figure(facts[name], style),
    );
  }
  if (Array.isArray(node)) {
    return node
      .filter((part) => (part.when?.split(" ") ?? []).every((rule) => holds(rule, facts)))
      .flatMap((part) =>
        part.each
          ? facts[part.each].map((record) => fill(part, Object.setPrototypeOf({ ...record }, facts)))
          : [fill(part, facts)],
      );
  }
  if (typeof node !== "object") return node;
  return Object.fromEntries(Object.entries(node).map(([key, part]) => [key, fill(part, facts)]));
}
