// The status page's script: live updates, the dialog of the actions, and what the report has too.

import "./report.js";
import "./dialog.js";
import { keepCurrent } from "./live.js";
import { element } from "./request.js";

// A period is an address of its own, so it can be shared, reloaded and gone back from.
document.addEventListener("crmon:period", (event) => {
  const { from, to } = /** @type {CustomEvent<{from: string, to: string}>} */ (event).detail;
  const query = new URLSearchParams(location.search);
  query.delete("window");
  query.set("from", from.replace("T00:00:00Z", ""));
  query.set("to", to.replace("T00:00:00Z", ""));
  location.assign(`?${query}`);
});

const picker = /** @type {HTMLDetailsElement} */ (element("picker"));
picker.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  picker.open = false;
  picker.querySelector("summary")?.focus();
});
document.addEventListener("click", (event) => {
  if (!picker.contains(/** @type {Node} */ (event.target))) picker.open = false;
});

keepCurrent();
