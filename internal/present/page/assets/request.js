// What the page's scripts share.

const timeoutMs = 5000;

// fetch refuses an address that holds a password, as a wall screen's may.
const base = location.origin + location.pathname;

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Makes a request, and throws the server's own explanation of a refusal.
 * @param {string} path
 * @param {RequestInit} [options]
 * @returns {Promise<string>}
 */
export async function request(path, options) {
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
