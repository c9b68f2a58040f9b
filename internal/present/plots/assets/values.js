// The values of a chart: at one place, for the reader, and all of them, for a file.

/** @typedef {{name: string, color: string, text: string, y?: number}} Reading */

/**
 * Returns the values of x at which the cursor can stand, in order: those of the measurements, or else of the curves.
 * @param {Chart} chart
 * @returns {number[]}
 */
function stopsOf(chart) {
  const named = chart.layers.filter((layer) => layer.name && ["line", "readings", "area", "bars"].includes(layer.kind));
  const measured = named.filter((layer) => layer.kind === "bars" || layer.kind === "readings" || layer.apart);
  const stops = (measured.length ? measured : named)
    .flatMap((layer) => layer.x.filter((x, i) => x >= chart.x.lo && x <= chart.x.hi && Number.isFinite(layer.y[i])));
  return [...new Set(stops)].sort((a, b) => a - b);
}

/**
 * Returns what each layer says at a value of x.
 * @param {Chart} chart
 * @param {number} at
 * @returns {Reading[]}
 */
function readingsAt(chart, at) {
  return chart.layers.flatMap((layer) => {
    const reading = layer.name ? readLayer(chart, layer, at) : null;
    return reading ? [{ name: plainText(layer.name ?? ""), color: layer.color, ...reading }] : [];
  }).reverse(); // what is drawn on top comes first
}

/**
 * @param {Chart} chart
 * @param {Layer} layer
 * @param {number} at
 * @returns {{text: string, y?: number} | null}
 */
function readLayer(chart, layer, at) {
  const i = layer.x.indexOf(at), y = layer.y[i];
  switch (layer.kind) {
    case "span":
      return at >= layer.x[0] && at <= layer.x[1] ? { text: "" } : null;
    case "upright":
      return Math.abs(placeX(chart, at) - placeX(chart, layer.x[0])) < 4 ? { text: layer.texts?.[0] ?? "" } : null;
    case "area": {
      const edges = crossings(layer, chart.x, at);
      return edges.length ? { text: `${writeNumber(Math.min(...edges))} to ${writeNumber(Math.max(...edges))}` } : null;
    }
    case "bars": {
      if (i < 0) return null;
      const lo = writeNumber(layer.lo?.[i] ?? unknown), hi = writeNumber(layer.hi?.[i] ?? unknown);
      return y > 0 ? { text: `${writeNumber(y)} (${lo} to ${hi})`, y } : { text: `under ${hi}` };
    }
    case "line":
    case "readings": {
      if (Number.isFinite(y)) return { text: layer.texts?.[i] ?? writeNumber(y), y };
      // Only a model's curve has a value between its points.
      const [between] = layer.texts || layer.apart ? [] : crossings(layer, chart.x, at);
      return between === undefined ? null : { text: writeNumber(between), y: between };
    }
  }
  return null;
}

/**
 * Returns a table with a row for each point of each series. An area's points are its outline.
 * @param {Chart} chart
 * @returns {(string | number)[][]}
 */
function rowsOf(chart) {
  /** @type {(value: number | undefined) => string | number} */
  const cell = (value) => (value !== undefined && Number.isFinite(value) ? value : "");
  /** @type {(string | number)[][]} */
  const rows = [["Series", plainText(chart.x.label), plainText(chart.y.label), "Lower end", "Upper end"]];
  for (const layer of chart.layers.filter((one) => one.name)) {
    layer.x.forEach((x, i) => {
      if (!Number.isFinite(x)) return;
      const position = chart.x.scale === "time" ? isoTime(x) : x;
      rows.push([plainText(layer.name ?? ""), position, cell(layer.y[i]), cell(layer.lo?.[i]), cell(layer.hi?.[i])]);
    });
  }
  return rows;
}
