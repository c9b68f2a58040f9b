// Keeps the status page current. The server renders and escapes everything;
// this fetches the page again and swaps the parts that changed.

const pollMs = 1000;
const timeoutMs = 5000;
const graceMs = 2500; // one lost request doesn't grey the page
const liveParts = ["stale", "choice", "clock", "verdict", "tiles", "alerts", "warnings", "drawing", "table", "links"];

// fetch refuses an address that holds a password, as a wall screen's may.
const base = location.origin + location.pathname;
let lastAnswer = Date.now();

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} id
 * @returns {HTMLInputElement}
 */
function field(id) {
  return /** @type {HTMLInputElement} */ (element(id));
}

/**
 * Makes a request, and throws the server's own explanation of a refusal.
 * @param {string} path
 * @param {RequestInit} [options]
 * @returns {Promise<string>}
 */
async function request(path, options) {
  let response, text;
  try {
    response = await fetch(new URL(path, base), { cache: "no-store", signal: AbortSignal.timeout(timeoutMs), ...options });
    text = await response.text();
  } catch {
    throw new Error("crmon does not answer");
  }
  if (response.ok) return text;
  const type = response.headers.get("Content-Type") ?? "";
  if (type.startsWith("application/json")) throw new Error(JSON.parse(text).error);
  throw new Error(type.startsWith("text/plain") ? text.trim() : `HTTP ${response.status}`);
}

/**
 * Replaces what differs. A list with the same items is patched item by item,
 * so that a button is not swapped away under a click.
 * @param {Element} old
 * @param {Element} fresh
 * @returns {void}
 */
function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const sameShape = old.matches("#alerts, article") &&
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

const dialog = /** @type {HTMLDialogElement} */ (element("acknowledge"));

document.addEventListener("click", (event) => {
  const button = /** @type {Element} */ (event.target).closest("#alerts button");
  if (!(button instanceof HTMLElement)) return;
  dialog.dataset.id = button.dataset.id;
  element("ack-rule").textContent = button.dataset.rule ?? "";
  element("ack-error").hidden = true;
  field("ack-comment").value = "";
  dialog.showModal();
});

element("ack-cancel").addEventListener("click", () => dialog.close());

dialog.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await request(`api/v1/alerts/${encodeURIComponent(dialog.dataset.id ?? "")}/ack`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ by: field("ack-by").value, comment: field("ack-comment").value }),
    });
    dialog.close();
  } catch (error) {
    element("ack-error").textContent = `Not acknowledged: ${/** @type {Error} */ (error).message}`;
    element("ack-error").hidden = false;
  }
});

setTimeout(poll, pollMs);
