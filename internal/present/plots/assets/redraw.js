// Draws the inside of a chart again, over a part of its range or without some of its series.

/**
 * Returns the chart as the reader has cut it. The y axis closes in on what is left.
 * @param {Chart} chart
 * @param {[number, number] | null} range
 * @param {Set<string>} hidden
 * @returns {Chart}
 */
function cutChart(chart, range, hidden) {
  const layers = chart.layers.filter((layer) => !layer.series?.some((label) => hidden.has(label)));
  if (!range && layers.length === chart.layers.length) return chart;
  const x = range ? { ...chart.x, lo: range[0], hi: range[1] } : chart.x;
  let lo = Number.MAX_VALUE, hi = -Number.MAX_VALUE; // as fractions of the whole y axis
  for (const layer of layers) {
    for (const value of layer.kind === "level" && !range ? layer.y : heightsWithin(layer, x)) {
      const fraction = fractionOf(chart.y, value);
      if (fraction >= 0 && fraction <= 1) [lo, hi] = [Math.min(lo, fraction), Math.max(hi, fraction)];
    }
  }
  if (lo > hi) return { ...chart, x, layers };
  const room = Math.max(0.08 * (hi - lo), 0.002);
  return { ...chart, x, layers, y: { ...chart.y, lo: valueAt(chart.y, lo - room), hi: valueAt(chart.y, hi + room) } };
}

/**
 * Returns the values of y that a layer takes within the range of x, with those at which it leaves the range.
 * @param {Layer} layer
 * @param {Axis} x
 * @returns {number[]}
 */
function heightsWithin(layer, x) {
  /** @type {(value: number, i: number) => boolean} */
  const inside = (_, i) => layer.x[i] >= x.lo && layer.x[i] <= x.hi;
  const heights = [layer.y, layer.lo ?? [], layer.hi ?? []].flatMap((values) => values.filter(inside));
  const joined = layer.kind === "area" || (layer.kind === "line" && !layer.apart);
  return joined ? [...heights, ...crossings(layer, x, x.lo), ...crossings(layer, x, x.hi)] : heights;
}

/**
 * Returns the values of y at which a line or an outline passes a value of x.
 * @param {Layer} layer
 * @param {Axis} x
 * @param {number} at
 * @returns {number[]}
 */
function crossings(layer, x, at) {
  const found = [];
  for (let i = 1; i < layer.x.length; i++) {
    const share = fractionOf({ ...x, lo: layer.x[i - 1], hi: layer.x[i] }, at);
    if (share >= 0 && share <= 1) found.push(layer.y[i - 1] + share * (layer.y[i] - layer.y[i - 1]));
  }
  return found.filter(Number.isFinite);
}

/**
 * @param {Chart} chart
 * @param {number} value
 * @returns {number}
 */
function placeX({ frame: [left, , right], x }, value) {
  return left + (right - left) * fractionOf(x, value);
}

/**
 * @param {Chart} chart
 * @param {number} value
 * @returns {number}
 */
function placeY({ frame: [, top, , bottom], y }, value) {
  return bottom - (bottom - top) * Math.min(Math.max(fractionOf(y, value), -1e3), 1e3);
}

/**
 * Adds an SVG element. Its colours are styles, since they name the theme's variables.
 * @param {Element} parent
 * @param {string} name
 * @param {Record<string, string | number>} attributes
 * @returns {SVGElement}
 */
function addShape(parent, name, attributes) {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, String(value));
  return parent.appendChild(shape);
}

/**
 * @param {Element} parent
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {"start" | "middle" | "end"} anchor
 * @returns {SVGTextElement}
 */
function addText(parent, text, x, y, anchor) {
  const shape = addShape(parent, "text", { x, y, "text-anchor": anchor, fill: "currentColor" });
  shape.textContent = text;
  return /** @type {SVGTextElement} */ (shape);
}

/**
 * @param {Element} parent
 * @param {Chart} chart
 * @returns {void}
 */
function drawChart(parent, chart) {
  const [left, top, right, bottom] = chart.frame, width = right - left, height = bottom - top;
  const labelRoom = left - 29; // between the name of the y axis and its ticks
  let grid = "", ticks = "";
  for (const { value, label } of ticksOf(chart.x)) {
    const x = placeX(chart, value);
    grid += `M${x},${top}V${bottom}`;
    ticks += `M${x},${bottom}v6`;
    addText(parent, label, Math.min(x, right + 8 - 3.7 * label.length), bottom + 19, "middle");
  }
  for (const { value, label } of ticksOf(chart.y)) {
    const y = placeY(chart, value);
    grid += `M${left},${y}H${right}`;
    ticks += `M${left},${y}h-4`;
    const text = addText(parent, label, left - 6, y + 4.5, "end");
    const squeeze = labelRoom / (6.8 * label.length);
    if (squeeze < 1) text.style.fontSize = `${13.5 * Math.max(squeeze, 0.6)}px`;
  }
  addShape(parent, "path", { d: grid, style: "stroke:var(--grey,gray);stroke-opacity:.2;stroke-width:.6" });
  addShape(parent, "path", { d: ticks, style: "stroke:currentColor;stroke-width:.8" });
  // A nested svg clips what it holds.
  const inside = addShape(parent, "svg", { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` });
  for (const layer of chart.layers) drawLayer(inside, chart, layer);
}

/**
 * @param {Element} parent
 * @param {Chart} chart
 * @param {Layer} layer
 * @returns {void}
 */
function drawLayer(parent, chart, layer) {
  const [left, top, right, bottom] = chart.frame;
  const x = layer.x.map((value) => placeX(chart, value)), y = layer.y.map((value) => placeY(chart, value));
  /** @type {(i: number) => boolean} */
  const known = (i) => Number.isFinite(x[i] + y[i]);
  const outline = () => x.map((_, i) => (known(i) ? `${known(i - 1) ? "L" : "M"}${x[i]},${y[i]}` : "")).join("");
  /** @type {(d: string) => unknown} */
  const stroke = (d) => addShape(parent, "path", {
    d, style: `fill:none;stroke:${layer.color};stroke-width:${layer.width};stroke-dasharray:${layer.dashes ?? "none"}`,
  });
  /** @type {(d: string) => unknown} */
  const fill = (d) => addShape(parent, "path", { d, style: `fill:${layer.color};fill-opacity:${layer.alpha}` });
  /** @type {(i: number) => unknown} */
  const dot = (i) => addShape(parent, "circle", { cx: x[i], cy: y[i], r: Math.max(2.8, layer.width ?? 0), style: `fill:${layer.color}` });

  switch (layer.kind) {
    case "line":
      if (!layer.apart) stroke(outline());
      x.forEach((_, i) => known(i) && (layer.dots || !(known(i - 1) || known(i + 1))) && dot(i));
      break;
    case "area":
      fill(outline());
      break;
    case "bars":
      x.forEach((at, i) => {
        const lo = placeY(chart, layer.lo?.[i] ?? unknown), hi = placeY(chart, layer.hi?.[i] ?? unknown);
        stroke(layer.y[i] > 0 ? `M${at},${lo}V${hi}` : `M${at - 4},${hi}h8m-4,0v14m-3,-5l3,5l3,-5`);
        if (layer.y[i] > 0) dot(i);
      });
      break;
    case "level":
      stroke(`M${left},${y[0]}H${right}`);
      addText(parent, layer.texts?.[0] ?? "", left + 5, y[0] - 4, "start").style.fontSize = "12px";
      break;
    case "upright":
      stroke(`M${x[0]},${top}V${bottom}`);
      addText(parent, layer.texts?.[0] ?? "", x[0] + 3, bottom - 6, "start").style.fontSize = "12px";
      break;
    case "span":
      fill(`M${x[0]},${top}H${Math.max(x[1], x[0] + 1.5)}V${bottom}H${x[0]}`);
  }
}
