// A chart's scales. Times are in days from the as-of date.

const DAY = 86400000;
const AS_OF = Date.parse(DATA.as_of);

function dateOf(days) {
  return new Date(AS_OF + days * DAY);
}

function axisText(axis, value) {
  if (axis.scale === "time") return dateOf(value).toISOString().slice(0, 10);
  return figure(value, axis.percent ? "share" : "level");
}

function tickText(value) {
  return Math.abs(value) >= 1e5 ? d3.format("~s")(value) : figure(value, "exact");
}

/** Ticks at 1, 2 and 5, or fewer where those would crowd. */
function logTicks([low, high], most) {
  const powers = d3.range(Math.floor(Math.log10(low)), Math.ceil(Math.log10(high)) + 1);
  const choices = [[1, 2, 5], [1, 3], [1]].map((steps) =>
    d3.cross(powers, steps, (power, step) => step * 10 ** power).filter((t) => t >= low && t <= high),
  );
  const ticks = choices.find((found) => found.length <= most) ?? choices.at(-1);
  return ticks.filter((_, place) => place % Math.ceil(ticks.length / most) === 0);
}

/** A scale that holds the `values`, and its axis with at most `ticks` labels, as Plot's options. */
function scaleFor(axis, values, ticks) {
  const style = { label: axis.label ?? null, labelArrow: false, tickSize: 0, tickPadding: 7 };
  if (axis.scale === "log") {
    const [low = 1, high = 1] = d3.extent(values.filter((value) => value > 0));
    const margin = Math.max((high / low) ** 0.05, Math.sqrt((5 * low) / high));
    const domain = [low / margin, high * margin];
    return { type: "log", domain, axis: { ...style, ticks: logTicks(domain, ticks), text: tickText } };
  }
  const [low = 0, high = 0] = d3.extent(values);
  const domain = [axis.from ?? Math.min(low * 1.08, 0), axis.to ?? (high || 1)];
  if (axis.scale === "time") {
    const type = { type: "utc", transform: dateOf, domain: domain.map(dateOf) };
    return { ...type, axis: { ...style, ticks: Math.min(ticks, domain[1] - domain[0]) } };
  }
  if (axis.to === undefined) domain[1] += 0.04 * (domain[1] - domain[0]);
  const marks = d3.ticks(...domain, ticks * 0.8).filter((t) => !axis.whole || Number.isInteger(t));
  return { domain, axis: { ...style, ticks: marks, text: axis.percent ? d3.format("~%") : tickText } };
}
