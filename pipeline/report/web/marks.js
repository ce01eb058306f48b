// How each kind of layer is drawn. A point is [x, y], then a bar's other x and y or a band's other y.

const DASHES = { dashed: "6 4", dotted: "1.5 3.5" };

function pen(layer, strokeWidth = 1.6) {
  return { stroke: DATA.colours[layer.colour], strokeDasharray: DASHES[layer.dash], strokeWidth };
}

function brush(layer, fillOpacity) {
  return { fill: DATA.colours[layer.colour], fillOpacity };
}

function dots(layer, points) {
  const r = points.length > 400 ? 2 : points.length > 40 ? 2.8 : 3.6;
  return Plot.dot(points, {
    ...brush(layer, points.length > 40 ? 0.55 : 0.8),
    r: layer.symbol ? r + 0.6 : r,
    symbol: layer.symbol,
    href: layer.items && ((_, place) => itemHref(layer.items[place])),
  });
}

function diagonal(layer, _, scales) {
  return Plot.line(scales.x.domain.map((end) => [end, end]), pen(layer, 1));
}

const at = (place) => (point) => point[place];

const MARKS = {
  dots,
  diagonal,
  point: (layer, points) =>
    Plot.dot(points, { ...brush(layer, 1), stroke: "white", r: layer.symbol ? 6.5 : 5, symbol: layer.symbol }),
  line: (layer, points) => Plot.line(points, { ...pen(layer), clip: true }),
  steps: (layer, points) => Plot.line(points, { ...pen(layer), curve: "step-after" }),
  band: (layer, points) => Plot.areaY(points, { ...brush(layer, 0.25), x: at(0), y1: at(1), y2: at(2) }),
  bars: (layer, points) =>
    Plot.rect(points, {
      ...brush(layer, layer.pale ? 0.3 : 0.85),
      ...{ x1: at(0), y2: at(1), x2: at(2), y1: at(3), insetRight: 0.7 },
    }),
  level: (layer) => Plot.ruleY([layer.y], pen(layer, 1.2)),
  upright: (layer) => Plot.ruleX([layer.x], pen(layer, 1.2)),
};

/** A layer's key in the legend. */
function swatch(layer) {
  const svg = d3.create("svg").attr("viewBox", "-10 -6 20 12").attr("aria-hidden", true);
  const path = svg.append("path");
  const colour = DATA.colours[layer.colour];
  if (["dots", "point"].includes(layer.mark)) {
    const symbols = { triangle: d3.symbolTriangle, diamond: d3.symbolDiamond, square: d3.symbolSquare };
    path.attr("d", d3.symbol(symbols[layer.symbol] ?? d3.symbolCircle, 44)()).attr("fill", colour);
  } else if (["bars", "band"].includes(layer.mark)) {
    path.attr("d", "M-6-5h12v10h-12z").attr("fill", colour);
    path.attr("fill-opacity", layer.pale || layer.mark === "band" ? 0.3 : 0.85);
  } else {
    path.attr("d", "M-9 0h18").attr("stroke", colour).attr("stroke-width", 1.8);
    path.attr("stroke-dasharray", DASHES[layer.dash]);
  }
  return svg.node();
}

/** An item's units over the history, with X's part in its colour. */
function sparkline(item) {
  const { bars, height } = DATA.spark;
  const svg = d3.create("svg").attr("viewBox", `0 0 ${4 * bars} ${height + 1}`);
  svg.attr("class", "spark").attr("preserveAspectRatio", "none").attr("aria-hidden", true);
  svg.append("path").attr("d", `M0 ${height}h${4 * bars}v1H0z`).attr("fill", "#cbd2d9");
  const [all, x] = [ITEMS.spark, ITEMS.x_spark].map((column) =>
    [...column[item]].map((letter) => letter.charCodeAt(0) - "a".charCodeAt(0)),
  );
  for (const [colour, lengths] of [["y", all], ["x", x]]) {
    const path = lengths.map((length, bar) => `M${4 * bar} ${height - all[bar]}h3v${length}h-3z`);
    svg.append("path").attr("d", path.join("")).attr("fill", DATA.colours[colour]);
  }
  return svg.node();
}
