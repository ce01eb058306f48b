// The overrides file.

// A spreadsheet would run the first as a formula, and turn the second into a number or a date.
const FORMULA = /^(?:['\t\r]|\s*[=+\-@＝＋－＠])/;
const MANGLED = new RegExp(
  String.raw`^(?![1-9]\d{0,10}$)(?:[\d\s.,:/%()$€£-]+(?:e[+-]?\d+)?|true|false|` +
    String.raw`[\d\s./-]*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\d\s./-]+|` +
    String.raw`[\d\s./-]+(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)$`,
  "i",
);

/** Text at risk gets an apostrophe before it, which Twinstock drops when it reads the file. */
function csvCell(value) {
  if (typeof value === "boolean") return value ? "yes" : "";
  if (typeof value !== "string" || !value) return value ?? "";
  const guard = FORMULA.test(value) || MANGLED.test(value) ? "'" : "";
  return `"${guard}${value.replaceAll('"', '""')}"`;
}

function overridesCsv() {
  const names = ["sku", "location", ...FIELDS];
  const line = (row) => names.map((name) => (name === "until" ? row.until : csvCell(row[name])));
  return `\ufeff${[names, ...nextRows().map(line)].map((cells) => `${cells.join(",")}\r\n`).join("")}`;
}

function downloadOverrides() {
  const href = URL.createObjectURL(new Blob([overridesCsv()], { type: "text/csv" }));
  el("a", { href, download: "overrides.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
