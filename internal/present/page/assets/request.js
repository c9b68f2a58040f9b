// What the page's scripts share.

// fetch refuses an address that holds a password, as a wall screen's may.
const base = location.origin + location.pathname;

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** A request that did not succeed. */
export class Failure extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 if there was no answer.
   */
  constructor(message, status) {
    super(message);
    this.status = status;
    /** The server has said no. After any other failure, a change may still have been made. */
    this.refused = status >= 400 && status < 500 && status !== 408;
  }
}

/**
 * Makes a request, and throws a Failure with the server's own explanation.
 * @param {string} path
 * @param {number} timeoutMs
 * @param {RequestInit} [options]
 * @returns {Promise<string>}
 */
export async function request(path, timeoutMs, options) {
  let response, text;
  try {
    response = await fetch(new URL(path, base), { cache: "no-store", signal: AbortSignal.timeout(timeoutMs), ...options });
    text = await response.text();
  } catch {
    throw new Failure("crmon does not answer", 0);
  }
  if (response.ok) return text;
  const type = response.headers.get("Content-Type") ?? "";
  let reason = type.startsWith("text/plain") ? text.trim() : "";
  try {
    reason = JSON.parse(text).error;
  } catch {
    // It is not the API's answer, but the page's or a proxy's.
  }
  throw new Failure(reason || `HTTP ${response.status}`, response.status);
}
