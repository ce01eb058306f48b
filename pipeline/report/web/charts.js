// A chart block, drawn with Observable Plot at the width that the page gives it.

function pointsOf(layer, series) {
  if (layer.mark === "point") return [[layer.x, layer.y]];
  return d3.zip(...(layer.points ?? series[layer.series] ?? []));
}

function scalesFor(block, layers, width) {
  let xs = layers.flatMap(({ mark, x, points }) =>
    mark === "upright" ? [x] : points.flatMap((p) => (mark === "bars" ? [p[0], p[2]] : [p[0]])),
  );
  let ys = layers.flatMap(({ mark, y, points }) =>
    mark === "level" ? [y] : points.flatMap((p) => (mark === "band" ? [p[1], p[2]] : [p[1]])),
  );
  if (layers.some(({ mark }) => mark === "diagonal")) xs = ys = [...xs, ...ys];
  return { x: scaleFor(block.x, xs, Math.round(width / 65)), y: scaleFor(block.y, ys, 7) };
}

/** The nearest point's values, under the pointer. */
function tips(block, layers) {
  const targets = layers
    .filter(({ mark }) => mark !== "band")
    .flatMap((layer) => layer.points.map((point, place) => ({ layer, point, place })))
    .filter(({ point }) => !(point[1] > block.y.to));
  const title = ({ layer, point: [x, y, right, bottom = 0], place }) => {
    const name = layer.items ? itemName(layer.items[place]) : layer.label;
    const across = [x, right].filter(present).map((value) => axisText(block.x, value)).join(" to ");
    const unit = (axis) => (axis.label ? `${axis.label.replace(" (log scale)", "")}: ` : "");
    return `${name}\n${unit(block.x)}${across}\n${unit(block.y)}${axisText(block.y, y - bottom)}`;
  };
  const x = ({ point }) => (point[0] + (point[2] ?? point[0])) / 2;
  return Plot.tip(targets, Plot.pointer({ x, y: ({ point }) => point[1], title, lineWidth: 30 }));
}

function plot(block, layers, width) {
  const scales = scalesFor(block, layers, width);
  const svg = Plot.plot({
    width,
    height: 240,
    marginTop: 26,
    marginLeft: 48,
    marginRight: 14,
    marginBottom: 40,
    style: { fontSize: "11.5px", fontFamily: "inherit", overflow: "visible" },
    x: { ...scales.x, axis: null },
    y: { ...scales.y, axis: null },
    marks: [
      Plot.axisX({ ...scales.x.axis, labelAnchor: "center" }),
      Plot.axisY(scales.y.axis),
      Plot.gridY(scales.y.axis.ticks),
      Plot.ruleY([block.y.scale === "log" ? scales.y.domain[0] : 0], { stroke: DATA.colours.grey }),
      ...layers.map((layer) => MARKS[layer.mark](layer, layer.points, scales)),
      tips(block, layers),
    ],
  });
  svg.setAttribute("role", "img");
  svg.setAttribute("aria-label", `${block.title}: ${layers.map(({ label }) => label).join("; ")}`);
  // Hundreds of dots would each be a stop for the Tab key. The table of items has the same links.
  for (const link of svg.querySelectorAll("a")) link.setAttribute("tabindex", -1);
  return svg;
}

function chart(block, series) {
  const layers = block.layers.map((layer) => ({ ...layer, points: pointsOf(layer, series) }));
  const canvas = el("div.canvas");
  canvas.draw = (width) => {
    if (width && width !== canvas.drawnWidth) put(canvas, plot(block, layers, width));
    canvas.drawnWidth = width;
  };
  return el(
    "figure",
    el("figcaption", block.title),
    el("ul.legend", layers.map((layer) => el("li", swatch(layer), layer.label))),
    canvas,
    block.notes?.map(({ text }) => el("p.caption", text)),
  );
}

/** Draw the charts that are new or have changed their width. */
function drawCharts(widthOf = (canvas) => canvas.clientWidth) {
  const canvases = [...document.querySelectorAll(".canvas")];
  canvases.map(widthOf).forEach((width, place) => canvases[place].draw(width));
}
