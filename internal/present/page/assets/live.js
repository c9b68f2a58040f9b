// Keeps the status page current. The server renders and escapes everything; this fetches the page again and puts
// in what changed, without moving what its reader is about to click.

import { morph } from "./morph.js";
import { element, request } from "./request.js";

const pollMs = 1000;
const timeoutMs = 6000;
const graceMs = 2500; // one lost request doesn't grey the page
const readingMs = 30000; // for so long after the last input, somebody is taken to be there
const longestPressMs = 3000;
const liveParts = ["stale", "top", "main", "links"];

let lastAnswer = Date.now(), lastInput = 0, pressedAt = 0;
let asked = 0, shown = 0; // the numbers of the latest requests

for (const type of ["pointermove", "pointerdown", "keydown", "wheel"]) {
  addEventListener(type, () => (lastInput = Date.now()), { capture: true, passive: true });
}
addEventListener("pointerdown", () => (pressedAt = Date.now()), true);
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => (pressedAt = 0), true);

/**
 * @param {number} ms
 * @returns {Promise<void>}
 */
export function pause(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/**
 * Puts the cards of a fresh page in the order in which they stand now, unless one is new: that must be seen.
 * @param {Document} page
 * @returns {void}
 */
function keepOrder(page) {
  const cards = page.getElementById("alerts");
  const standing = [...element("alerts").children].flatMap((card) => page.getElementById(card.id) ?? []);
  if (standing.length === cards?.children.length) cards.prepend(...standing);
}

/**
 * Keeps what is above the cards from shrinking, or lets it.
 * @param {boolean} hold
 * @returns {void}
 */
function holdHeights(hold) {
  for (const above of [element("verdict"), element("tiles")]) {
    above.style.minHeight = hold ? `${above.getBoundingClientRect().height}px` : "";
  }
}

addEventListener("resize", () => holdHeights(false));

/**
 * @param {Document} page
 * @returns {void}
 */
function update(page) {
  const reading = Date.now() - lastInput < readingMs, focused = document.activeElement;
  if (reading) keepOrder(page);
  holdHeights(reading);
  // At the top of the page, scrolling would hide the banner. That is worth it only for a card under the pointer.
  const anchor = reading ? [...document.querySelectorAll(scrollY > 0 ? "main [id]:hover" : "article:hover")].at(-1) : undefined;
  const anchoredAt = anchor?.getBoundingClientRect().top ?? 0;

  for (const id of liveParts) morph(element(id), page.getElementById(id) ?? element(id), !reading);
  document.title = page.title;
  document.body.className = page.body.className;
  document.dispatchEvent(new Event("crmon:updated"));

  const moved = anchor?.isConnected ? anchor.getBoundingClientRect().top - anchoredAt : 0;
  if (Math.abs(moved) >= 1) scrollBy(0, moved);
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

/**
 * Shows the daemon as it is now, or else says that it can't.
 * @returns {Promise<void>}
 */
export async function refresh() {
  const number = ++asked, query = new URLSearchParams(location.search);
  query.set("drawn", element("drawing").dataset.key ?? ""); // the server leaves out plots that we have
  try {
    const page = new DOMParser().parseFromString(await request(`?${query}`, timeoutMs), "text/html");
    if (!page.getElementById("verdict")) throw new Error("something other than crmon answers");
    while (Date.now() - pressedAt < longestPressMs) await pause(50); // a click must end where it began
    if (number < shown) return;
    shown = number;
    lastAnswer = Date.now();
    element("disconnected").hidden = true;
    if (page.body.dataset.version === document.body.dataset.version) update(page);
    else if (!document.querySelector("dialog[open]")) location.reload();
  } catch (error) {
    if (Date.now() - lastAnswer > graceMs) showDisconnected(/** @type {Error} */ (error).message);
  }
}

/**
 * @param {string} reason
 * @returns {void}
 */
function showDisconnected(reason) {
  const since = new Date(lastAnswer).toISOString().slice(0, 19).replace("T", " ");
  const notice = `Disconnected: ${reason}. This is how things stood at ${since} UTC.`;
  if (element("disconnected").textContent !== notice) element("disconnected").textContent = notice;
  element("disconnected").hidden = false;
  element("stale").hidden = true;
  document.body.classList.add("stale");
  document.title = document.title.replace(/: .*/, ": Disconnected · crmon");
}

/** @returns {Promise<never>} */
export async function keepCurrent() {
  for (;;) {
    await pause(pollMs);
    await refresh();
  }
}
