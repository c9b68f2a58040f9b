// The dialog behind every button that changes something. A button names its
// action in data-action, and its other data attributes fill the form.

import { element, request } from "./request.js";

const changeTimeoutMs = 35000; // the server answers once the change is stored, or gives up after 30 s

const dialog = /** @type {HTMLDialogElement} */ (element("dialog"));
const form = /** @type {HTMLFormElement} */ (dialog.querySelector("form"));
const sendButton = /** @type {HTMLButtonElement} */ (element("dialog-send"));

/** @typedef {Record<string, string>} Values The button's data, and the form's fields over them. */

/**
 * @typedef {object} Action
 * @property {string} title
 * @property {string} help
 * @property {string} button
 * @property {string} [comment] The label of that field, which is otherwise hidden.
 * @property {boolean} [needsComment]
 * @property {(values: Values) => Promise<string>} [preview] Says what will happen, before a second click does it.
 * @property {(values: Values) => Promise<unknown>} send
 */

/**
 * @param {string} method
 * @param {string} path
 * @param {object} body
 * @returns {Promise<any>}
 */
async function call(method, path, body) {
  const options = { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body), signal: AbortSignal.timeout(changeTimeoutMs) };
  return JSON.parse(await request(`api/v1/${path}`, options));
}

/**
 * @param {string} list
 * @returns {string[]}
 */
function words(list) {
  return list.split(/[\s,]+/).filter(Boolean);
}

/**
 * @param {Values} values
 * @returns {object}
 */
function exclusion({ from, to, run, event, above, by, comment }) {
  return { from, to, run, event, above, by, reason: comment };
}

/** @type {Record<string, Action>} */
const actions = {
  acknowledge: {
    title: "Acknowledge", button: "Acknowledge", comment: "Comment",
    help: "This stops the reminders. The alert stays until its cause is gone.",
    send: ({ id, by, comment }) => Promise.all(words(id).map((one) => call("POST", `alerts/${encodeURIComponent(one)}/ack`, { by, comment }))),
  },
  exclude: {
    title: "Exclude data", button: "Exclude", comment: "Why", needsComment: true,
    help: "The events are left out of every result, also those that come later. This can be taken back. Times are the events' own, in UTC.",
    async preview(values) {
      const plan = await call("POST", `exclusions/${values.monitor}?dry_run=true`, exclusion(values));
      const open = values.from && !values.to ? " It has no end, so every later event is left out too." : "";
      futureEnd = plan.future ?? "";
      return `Events that this removes now: ${plan.events.toLocaleString("en")}. ${plan.note ?? "It is exact."}${open} ${futureEnd}`;
    },
    async send(values) {
      if (futureEnd && !confirm(`${futureEnd} Is that meant?`)) throw new Error("Nothing was excluded. Check the end.");
      return call("POST", `exclusions/${values.monitor}`, { ...exclusion(values), future: Boolean(futureEnd) });
    },
  },
  include: {
    title: "Take back the exclusion of", button: "Take back", help: "Its events count again, in every result.",
    send: ({ monitor, id, by }) => call("DELETE", `exclusions/${monitor}/${encodeURIComponent(id)}`, { by }),
  },
  accept: {
    title: "Accept the new rate", button: "Accept", comment: "Why",
    help: "The present rate becomes the normal one. Do this only if the change is understood, and meant to last.",
    send: ({ monitor, by, comment }) => call("POST", `rate/${monitor}/accept`, { by, comment }),
  },
  silence: {
    title: "Silence", button: "Silence", comment: "Why", needsComment: true,
    help: "Receivers hear nothing of these rules of this monitor meanwhile. Alerts are still shown here, and announced if they outlast the silence.",
    send({ monitor, rules, start, length, by, comment }) {
      const targets = ["", "all"].includes(rules) ? [{ all: true }] : words(rules).map((rule) => ({ rule }));
      return Promise.all(targets.map((target) => call("POST", "silences", { ...target, monitor, from: start, for: length, by, comment })));
    },
  },
  unsilence: {
    title: "End the silence of", button: "End it", help: "Whatever is still firing is announced.",
    send: ({ id, by }) => call("DELETE", `silences/${encodeURIComponent(id)}`, { by }),
  },
};

/** @type {Values} */
let pressed = {};
let previewed = false;
let futureEnd = ""; // why the exclusion that was last previewed needs a second word of consent

/**
 * @param {string} name
 * @returns {HTMLInputElement}
 */
function field(name) {
  return /** @type {HTMLInputElement} */ (form.elements.namedItem(name));
}

/**
 * @param {string} answer
 * @param {boolean} isPreview
 * @returns {void}
 */
function show(answer, isPreview) {
  const action = actions[pressed.action];
  previewed = isPreview;
  element("dialog-answer").textContent = answer;
  element("dialog-answer").hidden = !answer;
  sendButton.textContent = action.preview && !previewed ? "Check what it removes" : action.button;
}

document.addEventListener("click", (event) => {
  const button = /** @type {Element} */ (event.target).closest("button[data-action]");
  if (!(button instanceof HTMLElement)) return;
  pressed = /** @type {Values} */ ({ ...button.dataset });
  const action = actions[pressed.action];
  for (const input of form.querySelectorAll("input")) {
    if (input.name !== "by") input.value = pressed[input.name] ?? input.defaultValue;
  }
  for (const fields of form.querySelectorAll("fieldset")) fields.hidden = fields.disabled = fields.dataset.for !== pressed.action;
  element("dialog-title").textContent = `${action.title} ${pressed.name ?? ""}`;
  element("dialog-help").textContent = action.help;
  element("dialog-comment").hidden = !action.comment;
  element("dialog-comment").children[0].textContent = action.comment ?? "";
  field("comment").required = Boolean(action.needsComment);
  show("", false);
  dialog.showModal();
});

form.addEventListener("input", () => show("", false)); // a preview holds only for what it was given
element("dialog-cancel").addEventListener("click", () => dialog.close());

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const action = actions[pressed.action];
  const values = { ...pressed };
  for (const input of form.querySelectorAll("input")) values[input.name] = input.value.trim();
  sendButton.disabled = true;
  try {
    if (action.preview && !previewed) {
      show(await action.preview(values), true);
    } else {
      await action.send(values);
      dialog.close();
    }
  } catch (error) {
    show(`Not done: ${/** @type {Error} */ (error).message}`, false);
  }
  sendButton.disabled = false;
});
