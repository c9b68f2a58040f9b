// Keeps the status page current. The server renders and escapes everything;
// this fetches the page again and swaps the parts that changed.

import { element, request } from "./request.js";
import "./actions.js";

const pollMs = 1000;
const graceMs = 2500; // one lost request doesn't grey the page
const liveParts = ["stale", "choice", "clock", "verdict", "tiles", "alerts", "warnings", "notes", "drawing", "records", "table", "links"];

let lastAnswer = Date.now();

/**
 * Replaces what differs. A list with the same items is patched item by item,
 * so that a button is not swapped away under a click.
 * @param {Element} old
 * @param {Element} fresh
 * @returns {void}
 */
function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const sameShape = old.matches("#alerts, article, #records, #records > div") &&
    old.cloneNode().isEqualNode(fresh.cloneNode()) && old.children.length === fresh.children.length;
  if (!sameShape) return old.replaceWith(fresh);
  [...fresh.children].forEach((child, i) => patch(old.children[i], child));
}

/** @returns {Promise<void>} */
async function refresh() {
  const query = new URLSearchParams(location.search);
  query.set("drawn", element("drawing").dataset.key ?? ""); // the server leaves out plots that we have
  const page = new DOMParser().parseFromString(await request(`?${query}`), "text/html");
  if (!page.getElementById("verdict")) throw new Error("something other than crmon answers");
  if (page.body.dataset.version !== document.body.dataset.version) return location.reload();
  for (const id of liveParts) {
    const fresh = page.getElementById(id);
    if (fresh) patch(element(id), fresh);
  }
  document.title = page.title;
  document.body.className = page.body.className;
  element("disconnected").hidden = true;
  lastAnswer = Date.now();
}

/** @returns {Promise<void>} */
async function poll() {
  try {
    await refresh();
  } catch (error) {
    if (Date.now() - lastAnswer > graceMs) {
      const since = new Date(lastAnswer).toISOString().slice(0, 19).replace("T", " ");
      const notice = `Disconnected: ${/** @type {Error} */ (error).message}. This is how things stood at ${since} UTC.`;
      if (element("disconnected").textContent !== notice) element("disconnected").textContent = notice;
      element("disconnected").hidden = false;
      element("stale").hidden = true;
      document.body.classList.add("stale");
      document.title = "Disconnected · crmon";
    }
  }
  setTimeout(poll, pollMs);
}

setTimeout(poll, pollMs);
