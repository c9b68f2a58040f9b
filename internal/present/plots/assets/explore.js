// Makes each figure answer a pointer, a finger and the keyboard. The server's picture stays as it is, under
// elements that are marked data-own, so a page that is updated can replace the one and keep the others.
//
// A stretch that is chosen on an axis of event time is also offered as the event "crmon:period", which the
// status page takes up.

const keysHelp = "The arrow keys read the values, plus and minus zoom, and 0 shows the whole range.";
const leastDrag = 12; // in the SVG's units

/**
 * @param {Element} picture
 * @returns {Chart}
 */
function chartOf(picture) {
  return JSON.parse(picture.getAttribute("data-chart") ?? "", (key, value) => (value === null && /^\d/.test(key) ? unknown : value));
}

/**
 * @template {keyof HTMLElementTagNameMap} Name
 * @param {Element} parent
 * @param {Name} name
 * @param {string} [className]
 * @returns {HTMLElementTagNameMap[Name]}
 */
function addElement(parent, name, className = "") {
  return parent.appendChild(Object.assign(document.createElement(name), { className }));
}

/** One figure, with what its reader has done to it. */
class Explorer {
  /** @type {[number, number] | null} */ range = null;
  /** @type {Set<string>} */ hidden = new Set();
  /** @type {number | null} The value of x that is read. */ cursor = null;
  /** @type {[number, number] | null} Where a drag began and where it is, in the SVG's units. */ drag = null;
  /** @type {Map<string, HTMLButtonElement>} */ buttons = new Map();

  /**
   * @param {Element} plot
   * @param {SVGSVGElement} picture
   */
  constructor(plot, picture) {
    this.picture = picture;
    this.size = picture.viewBox.baseVal;
    this.whole = this.shown = chartOf(picture);
    this.root = addElement(plot, "div", "explorer");
    this.root.dataset.own = "";
    this.surface = addElement(this.root, "div", "surface");
    Object.assign(this.surface, { tabIndex: 0, role: "application", ariaLabel: `${picture.ariaLabel}. ${keysHelp}` });
    const overlay = addShape(this.surface, "svg", { viewBox: picture.getAttribute("viewBox") ?? "", "aria-hidden": "true" });
    this.redrawn = addShape(overlay, "g", { class: "redrawn" });
    this.marks = addShape(overlay, "g", { class: "cursor" });
    this.readout = addElement(this.root, "output", "readout");
    this.reset = Object.assign(addElement(this.root, "button", "reset"), { type: "button", textContent: "Reset" });
    this.reset.addEventListener("click", () => {
      this.surface.focus({ preventScroll: true });
      this.zoom(null);
    });
    this.listen();
    this.show(picture);
  }

  /** @returns {void} */
  listen() {
    const surface = this.surface;
    surface.addEventListener("pointerdown", (event) => {
      if (event.button !== 0 || !event.isPrimary) return;
      surface.setPointerCapture(event.pointerId);
      this.drag = [this.placeOf(event), this.placeOf(event)];
      this.point(event);
    });
    surface.addEventListener("pointermove", (event) => this.point(event));
    surface.addEventListener("pointerup", () => this.endDrag());
    surface.addEventListener("pointercancel", () => this.leave());
    surface.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && this.leave());
    surface.addEventListener("blur", () => this.leave());
    surface.addEventListener("dblclick", () => this.zoom(null));
    surface.addEventListener("keydown", (event) => {
      if (!event.ctrlKey && !event.metaKey && !event.altKey && this.press(event.key, event.shiftKey)) event.preventDefault();
    });
  }

  /**
   * Takes the server's latest picture, and cuts it as the one before was.
   * @param {SVGSVGElement} picture
   * @returns {void}
   */
  show(picture) {
    this.picture = picture;
    this.whole = chartOf(picture);
    const legend = this.whole.legend ?? [];
    for (const [label, button] of this.buttons) button.hidden = !legend.some((entry) => entry.label === label);
    for (const { label, box: [left, top, right, bottom] } of legend) {
      Object.assign((this.buttons.get(label) ?? this.addButton(label)).style, {
        left: this.across(left), width: this.across(right - left), top: this.down(top), height: this.down(bottom - top),
      });
    }
    this.zoom(this.range);
  }

  /** @type {(length: number) => string} */ across = (length) => `${(100 * length) / this.size.width}%`;
  /** @type {(length: number) => string} */ down = (length) => `${(100 * length) / this.size.height}%`;

  /**
   * @param {string} label
   * @returns {HTMLButtonElement}
   */
  addButton(label) {
    const button = addElement(this.root, "button", "series");
    Object.assign(button, { type: "button", ariaLabel: `Show ${plainText(label)}`, ariaPressed: "true", title: "Hide or show" });
    button.addEventListener("click", () => {
      if (!this.hidden.delete(label)) this.hidden.add(label);
      button.ariaPressed = String(!this.hidden.has(label));
      this.zoom(this.range);
    });
    this.buttons.set(label, button);
    return button;
  }

  /**
   * Shows a range of x, or all of it.
   * @param {[number, number] | null} range
   * @returns {void}
   */
  zoom(range) {
    const { lo, hi, scale } = this.whole.x;
    /** @type {[number, number]} */
    const within = range ? [Math.max(range[0], lo), Math.min(range[1], hi)] : [lo, hi];
    const length = within[1] - within[0], least = scale === "time" ? 2 : 1e-6 * (hi - lo);
    if (length > 0 && length < least) return;
    this.range = length > 0 && length < hi - lo ? within : null;
    this.shown = cutChart(this.whole, this.range, this.hidden);
    this.redrawn.replaceChildren();
    if (this.shown !== this.whole) drawChart(this.redrawn, this.shown);
    this.reset.hidden = !this.range;
    this.read(this.cursor);
  }

  /**
   * Returns where along the frame a pointer is, in the SVG's units.
   * @param {PointerEvent} event
   * @returns {number}
   */
  placeOf(event) {
    const box = this.surface.getBoundingClientRect(), [left, , right] = this.shown.frame;
    return Math.min(Math.max(((event.clientX - box.left) / box.width) * this.size.width, left), right);
  }

  /**
   * @param {number} place
   * @returns {number}
   */
  valueUnder(place) {
    const [left, , right] = this.shown.frame;
    return valueAt(this.shown.x, (place - left) / (right - left));
  }

  /**
   * @param {PointerEvent} event
   * @returns {void}
   */
  point(event) {
    if (this.drag) this.drag[1] = this.placeOf(event);
    this.read(this.valueUnder(this.placeOf(event)));
  }

  /** @returns {void} */
  leave() {
    this.drag = null;
    this.read(null);
  }

  /** @returns {void} */
  endDrag() {
    const [from, to] = (this.drag ?? [0, 0]).sort((a, b) => a - b);
    this.drag = null;
    if (to - from < leastDrag) return this.read(this.cursor);
    /** @type {[number, number]} */
    const range = [this.valueUnder(from), this.valueUnder(to)];
    this.offer(range);
    this.zoom(range);
  }

  /**
   * Offers a stretch of event time, widened to days, hours, minutes or seconds.
   * @param {[number, number]} range
   * @returns {void}
   */
  offer([from, to]) {
    if (!this.whole.x.eventTime) return;
    const unit = [day, hour, minute].find((length) => to - from > 20 * length) ?? 1;
    const detail = { from: isoTime(Math.floor(from / unit) * unit), to: isoTime(Math.ceil(to / unit) * unit) };
    document.dispatchEvent(new CustomEvent("crmon:period", { detail }));
  }

  /**
   * @param {string} key
   * @param {boolean} far
   * @returns {boolean} Whether the key means anything here.
   */
  press(key, far) {
    const stops = stopsOf({ ...this.shown, x: this.whole.x });
    const at = this.cursor === null ? -1 : stops.indexOf(this.cursor);
    const stride = far ? 10 : 1, last = stops.length - 1;
    switch (key) {
      case "ArrowLeft": this.go(at < 0 ? stopsOf(this.shown).at(-1) : stops[Math.max(at - stride, 0)]); break;
      case "ArrowRight": this.go(at < 0 ? stopsOf(this.shown)[0] : stops[Math.min(at + stride, last)]); break;
      case "Home": this.go(stops[0]); break;
      case "End": this.go(stops[last]); break;
      case "+": case "=": this.magnify(2); break;
      case "-": this.magnify(0.5); break;
      case "0": this.zoom(null); break;
      case "Escape": this.leave(); break;
      case "Enter": if (this.range) this.offer(this.range); break;
      default: return false;
    }
    return true;
  }

  /**
   * Puts the cursor on a value, and slides a zoomed range along if it must.
   * @param {number | undefined} value
   * @returns {void}
   */
  go(value) {
    if (value === undefined) return;
    this.cursor = value;
    const fraction = fractionOf(this.shown.x, value);
    if (fraction < 0 || fraction > 1) this.magnify(1);
    else this.read(value);
  }

  /**
   * Zooms by a factor, with the cursor as near the middle as the ends allow.
   * @param {number} factor
   * @returns {void}
   */
  magnify(factor) {
    const x = this.whole.x, from = fractionOf(x, this.shown.x.lo), to = fractionOf(x, this.shown.x.hi);
    const half = (to - from) / factor / 2;
    if (half > 0.499) return this.zoom(null);
    const middle = Math.min(Math.max(this.cursor === null ? (from + to) / 2 : fractionOf(x, this.cursor), half), 1 - half);
    this.zoom([valueAt(x, middle - half), valueAt(x, middle + half)]);
  }

  /**
   * Shows the values at the point that is nearest to a value of x, or none.
   * @param {number | null} near
   * @returns {void}
   */
  read(near) {
    const chart = this.shown, [left, top, right, bottom] = chart.frame;
    this.marks.replaceChildren();
    if (this.drag) {
      const d = `M${this.drag[0]},${top}H${this.drag[1]}V${bottom}H${this.drag[0]}`;
      addShape(this.marks, "path", { d, fill: "currentColor", opacity: 0.15 });
    }
    const stops = near === null ? [] : stopsOf(chart);
    if (near === null || !stops.length) {
      this.cursor = null;
      return this.readout.replaceChildren();
    }
    /** @type {(stop: number) => number} */
    const distance = (stop) => Math.abs(placeX(chart, stop) - placeX(chart, near));
    this.cursor = stops.reduce((best, stop) => (distance(stop) < distance(best) ? stop : best));
    const x = placeX(chart, this.cursor);
    addShape(this.marks, "path", { d: `M${x},${top}V${bottom}`, stroke: "currentColor", "stroke-width": 0.8 });

    const lines = document.createElement("div");
    addElement(lines, "b").textContent = writePosition(chart.x, this.cursor);
    for (const { name, color, text, y } of readingsAt(chart, this.cursor)) {
      const line = addElement(lines, "span");
      addElement(line, "i").style.background = color;
      line.append(text ? `${name}: ${text}` : name);
      const cy = y === undefined ? unknown : placeY(chart, y);
      if (cy >= top && cy <= bottom) addShape(this.marks, "circle", { cx: x, cy, r: 4, style: `fill:var(--paper);stroke:${color};stroke-width:2` });
    }
    // A screen reader says each change, so an update of the page that changes nothing here is no change.
    if (lines.textContent !== this.readout.textContent) this.readout.replaceChildren(...lines.children);
    const atLeft = x > (left + right) / 2;
    Object.assign(this.readout.style, {
      top: this.down(top + 3), left: atLeft ? this.across(left + 3) : "", right: atLeft ? "" : this.across(this.size.width - right + 3),
    });
  }
}

/** @type {WeakMap<Element, Explorer>} */
const explorers = new WeakMap();

/** @returns {void} */
function explorePlots() {
  for (const plot of document.querySelectorAll(".plot")) {
    const picture = plot.querySelector(":scope > svg[data-chart]"), explorer = explorers.get(plot);
    if (explorer) explorer.root.hidden = !picture;
    if (!(picture instanceof SVGSVGElement)) continue;
    if (!explorer) explorers.set(plot, new Explorer(plot, picture));
    else if (explorer.picture !== picture) explorer.show(picture);
  }
}

explorePlots();
document.addEventListener("crmon:updated", explorePlots);
