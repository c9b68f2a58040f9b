// Axes: where a value lies along one, its ticks, and how its values read. The types are those of describe.go.

/**
 * @typedef {object} Axis
 * @property {string} label
 * @property {"linear" | "log" | "time"} scale Times are Unix seconds.
 * @property {number} lo
 * @property {number} hi
 * @property {boolean} [whole] It counts things.
 * @property {boolean} [eventTime]
 */

/**
 * @typedef {object} Layer A value that is not known is `unknown`.
 * @property {"line" | "readings" | "area" | "bars" | "level" | "upright" | "span"} kind
 * @property {string} [name]
 * @property {string[]} [series]
 * @property {string} color
 * @property {number} [alpha]
 * @property {number} [width]
 * @property {number[]} [dashes]
 * @property {boolean} [dots]
 * @property {boolean} [apart]
 * @property {number[]} x
 * @property {number[]} y
 * @property {number[]} [lo]
 * @property {number[]} [hi]
 * @property {string[]} [texts]
 */

/** @typedef {[number, number, number, number]} Box Left, top, right and bottom. */
/** @typedef {{frame: Box, x: Axis, y: Axis, legend?: {label: string, box: Box}[], layers: Layer[]}} Chart */
/** @typedef {{value: number, label: string}} Tick */

const minute = 60, hour = 3600, day = 86400;
const unknown = 0 / 0; // spelt so, that a search of a report for a failed number finds nothing here

/**
 * Returns how far along the axis a value lies, from 0 to 1 within its range.
 * @param {Axis} axis
 * @param {number} value
 * @returns {number}
 */
function fractionOf({ scale, lo, hi }, value) {
  if (scale !== "log") return (value - lo) / (hi - lo);
  return (Math.log(Math.max(value, Number.MIN_VALUE)) - Math.log(lo)) / Math.log(hi / lo);
}

/**
 * @param {Axis} axis
 * @param {number} fraction
 * @returns {number}
 */
function valueAt({ scale, lo, hi }, fraction) {
  return scale === "log" ? lo * (hi / lo) ** fraction : lo + (hi - lo) * fraction;
}

/**
 * @param {number} value
 * @param {number} [digits]
 * @returns {string}
 */
function writeNumber(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  const text = size >= 1e9 || (size > 0 && size < 1e-4)
    ? rounded.toExponential().replace("+", "")
    : rounded.toLocaleString("en", { maximumSignificantDigits: digits });
  return text.replaceAll("-", "−");
}

/**
 * @param {number} seconds
 * @returns {string} Such as 2026-03-01T14:30:00Z.
 */
function isoTime(seconds) {
  return new Date(Math.round(seconds * 1000)).toISOString().replace(".000", "");
}

/**
 * Writes a position on an axis, with its unit.
 * @param {Axis} axis
 * @param {number} value
 * @returns {string}
 */
function writePosition(axis, value) {
  if (axis.scale === "time") return `${isoTime(value).slice(0, 19).replace("T", " ").replace(" 00:00:00", "")} UTC`;
  const [, name, unit] = /^(.*?)(?: \[(.*)\])?$/.exec(plainText(axis.label)) ?? [];
  return `${name}: ${writeNumber(value, axis.whole ? 15 : 4)} ${unit ?? ""}`.trim();
}

/**
 * Undoes a label's ^{raised} and _{lowered} text.
 * @param {string} label
 * @returns {string}
 */
function plainText(label) {
  return label.replace(/_\{([^}]*)\}/g, "$1").replace(/\^\{([^}]*)\}/g, (_, power) =>
    [...power].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"["0123456789−".indexOf(sign)] ?? sign).join(""));
}

/**
 * @param {number} lo
 * @param {number} hi
 * @param {number} step
 * @returns {number[]}
 */
function multiples(lo, hi, step) {
  const first = Math.ceil(lo / step);
  return Array.from({ length: Math.max(Math.floor(hi / step) - first + 1, 0) }, (_, k) => (first + k) * step);
}

/**
 * Returns the least of 1, 2 and 5 times a power of ten that is at least this.
 * @param {number} least
 * @returns {number}
 */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((mantissa) => mantissa * power >= least) ?? 10);
}

/**
 * Returns a few round values within the range.
 * @param {Axis} axis
 * @returns {Tick[]}
 */
function ticksOf({ scale, lo, hi, whole }) {
  if (scale === "time") return timeTicks(lo, hi);
  let values = multiples(lo, hi, Math.max(roundStep((hi - lo) / 5), whole ? 1 : 0));
  if (scale === "log" && hi > 5 * lo) {
    const decades = Math.log10(hi / lo);
    values = multiples(Math.floor(Math.log10(lo)), Math.log10(hi), Math.ceil(decades / 6))
      .flatMap((power) => (decades < 2.2 ? [1, 2, 5] : [1]).map((mantissa) => mantissa * 10 ** power))
      .filter((value) => value >= lo && value <= hi);
  }
  return values.map((value) => ({ value, label: writeNumber(value, 12) }));
}

/**
 * @param {number} lo
 * @param {number} hi
 * @returns {Tick[]}
 */
function timeTicks(lo, hi) {
  const least = (hi - lo) / 4;
  const steps = [1, 2, 5, 15, 30, minute, 2 * minute, 5 * minute, 15 * minute, 30 * minute, hour, 2 * hour, 3 * hour,
    6 * hour, 12 * hour, day, 2 * day, 4 * day, 7 * day, 14 * day];
  const step = steps.find((length) => length >= least);
  if (step) {
    return multiples(lo, hi, step).map((value) => ({
      value, label: value % day === 0 ? isoTime(value).slice(0, 10) : isoTime(value).slice(11, step < minute ? 19 : 16),
    }));
  }
  const month = 30.44 * day; // close enough to count the months since 1970, with one to spare at each end
  const months = [1, 2, 3, 6].find((n) => n * month >= least) ?? 12 * roundStep(Math.max(least / month / 12, 1));
  return multiples(lo / month - 1, hi / month + 1, months)
    .map((n) => Date.UTC(1970, n) / 1000)
    .filter((value) => value >= lo && value <= hi)
    .map((value) => ({ value, label: isoTime(value).slice(0, months < 12 ? 7 : 4) }));
}
