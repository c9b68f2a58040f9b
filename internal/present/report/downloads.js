// Puts a button beside each figure and table that saves it. The files are made here, so a report needs no server.
// It shares the scope of the plots' script.

/**
 * Writes a cell of a CSV file. Text that a spreadsheet would run gets an apostrophe, as in human.Cell.
 * @param {string | number} value
 * @returns {string}
 */
function csvCell(value) {
  const text = String(value);
  if (/^[-−]?[\d,]*\.?\d+(e[-−+]?\d+)?$/.test(text)) return text.replaceAll("−", "-").replaceAll(",", "");
  const safe = text.replace(/(^|[;\t\r\n])([\s"]*[=+\-@'])/g, "$1'$2");
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/**
 * The byte-order mark tells a spreadsheet that γ and σ are UTF-8.
 * @param {(string | number)[][]} rows
 * @returns {Blob}
 */
function csvFile(rows) {
  return new Blob(["\ufeff", ...rows.map((row) => `${row.map(csvCell).join(",")}\n`)], { type: "text/csv" });
}

/**
 * @param {Element} holder
 * @returns {Blob}
 */
function tableFile(holder) {
  /** @type {(cell: Element) => string} */
  const read = (cell) => {
    const copy = /** @type {Element} */ (cell.cloneNode(true));
    for (const button of copy.querySelectorAll("button")) button.remove();
    for (const upper of copy.querySelectorAll(".pair > :first-child")) upper.after(" ");
    for (const pair of copy.querySelectorAll(".systematic")) pair.replaceWith(`(scale: ${pair.textContent})`);
    return (copy.textContent ?? "").replace(/\s+/g, " ").trim();
  };
  return csvFile([...holder.querySelectorAll("tr")].map((row) => [...row.cells].map(read)));
}

/**
 * @param {Element} figure
 * @returns {Blob}
 */
function pictureFile(figure) {
  const picture = /** @type {SVGElement} */ (figure.querySelector("svg")?.cloneNode(true));
  picture.removeAttribute("data-chart");
  picture.style.background = "#fff";
  return new Blob([new XMLSerializer().serializeToString(picture)], { type: "image/svg+xml" });
}

/**
 * Adds a button to a figure or table, unless it has one or a link for that format.
 * @param {Element} holder Its id names the file.
 * @param {"svg" | "csv"} format
 * @param {(holder: Element) => Blob} make
 * @returns {void}
 */
function addDownload(holder, format, make) {
  const place = holder.querySelector(".downloads");
  if (!place || place.querySelector(`[data-format="${format}"]`)) return;
  const button = Object.assign(addElement(place, "button"), { type: "button", textContent: format.toUpperCase() });
  button.ariaLabel = `Download ${holder.id} as ${button.textContent}`;
  Object.assign(button.dataset, { own: "", format });
  button.addEventListener("click", () => {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(make(holder));
    link.download = `${document.body.dataset.name}-${holder.id}.${format}`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
}

/** @returns {void} */
function offerDownloads() {
  for (const figure of document.querySelectorAll("figure:has([data-chart])")) {
    addDownload(figure, "svg", pictureFile);
    addDownload(figure, "csv", () => {
      const picture = figure.querySelector("[data-chart]");
      return csvFile(picture ? rowsOf(chartOf(picture)) : []);
    });
  }
  for (const table of document.querySelectorAll(".table:has(table)")) addDownload(table, "csv", tableFile);
}

offerDownloads();
document.addEventListener("crmon:updated", offerDownloads);
