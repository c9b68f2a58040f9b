// The dialog behind every button that changes something. A button names its action in data-action, and its other
// data attributes fill the form. An outcome is one of three: done, not done, and not known yet.

import { actions, asKept, call, words } from "./actions.js";
import { pause, refresh } from "./live.js";
import { Failure, element } from "./request.js";

/** @import { Action, Preview, Values } from "./actions.js" */
/** @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Field */

const slowMs = 4000; // after this, the wait is explained
const retryMs = 2000;
const doneShownMs = 8000;

const dialog = /** @type {HTMLDialogElement} */ (element("dialog"));
const form = /** @type {HTMLFormElement} */ (element("dialog-form"));
const fields = /** @type {HTMLFieldSetElement} */ (element("dialog-fields"));
const sendButton = /** @type {HTMLButtonElement} */ (element("dialog-send"));
const consentBox = /** @type {HTMLInputElement} */ (form.elements.namedItem("consent"));

/**
 * One opening of the dialog. A request may outlast it.
 * @typedef {object} Opening
 * @property {Values} pressed
 * @property {Action} action
 * @property {Preview} [preview] Of the form as it stands.
 * @property {string} [unknownSince] When, by the server's clock, a try began whose outcome is not known.
 * @property {boolean} [sending]
 */

/** @type {Opening | null} */
let current = null;
let outcomeTimer = 0;

/**
 * Tells an outcome at the foot of the page.
 * @param {string} text
 * @param {boolean} fades
 * @returns {void}
 */
function announce(text, fades) {
  element("outcome").children[0].textContent = text;
  clearTimeout(outcomeTimer);
  if (fades) outcomeTimer = setTimeout(announce, doneShownMs, "", false);
}

/**
 * Tells how things stand, in the dialog if that is still open.
 * @param {Opening} opening
 * @param {string} text
 * @returns {void}
 */
function tell(opening, text) {
  if (opening !== current) return announce(`${opening.action.title} ${opening.pressed.name ?? ""}`.trim() + `. ${text}`, false);
  const answer = element("dialog-answer");
  if (answer.textContent !== text) answer.textContent = text;
  answer.hidden = !text;
  sendButton.textContent = opening.action.preview && !opening.preview ? "Check what it removes" : opening.action.button;
  const consent = element("dialog-consent"), asked = opening.preview?.consent;
  consent.hidden = consentBox.disabled = !asked;
  consentBox.checked &&= Boolean(asked);
  consent.children[1].textContent = asked ? `${asked} Yes, that is meant.` : "";
  if (text) (asked ? consent : answer).scrollIntoView({ block: "nearest" });
}

/**
 * @param {boolean} locked
 * @returns {void}
 */
function lock(locked) {
  fields.inert = locked;
  sendButton.ariaDisabled = String(locked);
  element("dialog-cancel").textContent = locked ? "Close" : "Cancel";
}

/**
 * Shows the fields that the action and the choices made call for.
 * @param {string} action
 * @returns {void}
 */
function showFields(action) {
  const choices = ["what", "scope"].map((name) => /** @type {Field} */ (form.elements.namedItem(name)).value);
  for (const part of /** @type {NodeListOf<HTMLElement>} */ (fields.querySelectorAll("[data-for]"))) {
    part.hidden = !words(part.dataset.for).includes(action) || !choices.includes(part.dataset.if ?? choices[0]);
    for (const field of /** @type {NodeListOf<Field>} */ (part.querySelectorAll("[name]"))) field.disabled = part.hidden;
  }
  for (const field of fields.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
}

/**
 * @param {Values} pressed
 * @returns {void}
 */
function listRules({ monitor, rules }) {
  const all = words(document.getElementById(`rules-of-${monitor}`)?.getAttribute("value") ?? "");
  element("dialog-rules").replaceChildren(...all.map((rule) => {
    const label = Object.assign(document.createElement("label"), { className: "choice" });
    const box = Object.assign(document.createElement("input"), { type: "checkbox", name: "rules", value: rule });
    box.checked = words(rules).includes(rule);
    label.append(box, rule);
    return label;
  }));
}

/**
 * @param {Values} pressed
 * @returns {void}
 */
function open(pressed) {
  const action = actions[pressed.action], key = crypto.getRandomValues(new Uint32Array(3)).join("-");
  current = { pressed: { ...pressed, key }, action };
  const by = /** @type {Field} */ (form.elements.namedItem("by")), name = by.value;
  form.reset();
  by.value = name;
  for (const end of ["from", "to"]) /** @type {Field} */ (form.elements.namedItem(end)).value = pressed[end] ?? "";
  listRules(pressed);
  showFields(pressed.action);
  const several = document.querySelectorAll("data[id^=rules-of-]").length > 1;
  element("dialog-title").textContent = `${action.title} ${pressed.name ?? ""}${several && pressed.monitor ? ` (monitor ${pressed.monitor})` : ""}`;
  element("dialog-help").textContent = pressed.help ?? action.help;
  lock(false);
  tell(current, "");
  dialog.showModal();
}

/**
 * Puts the form's words in place of the API's key that begins a refusal, and marks that field.
 * @param {Opening} opening
 * @param {Failure} failure
 * @returns {string}
 */
function explain(opening, failure) {
  if (failure.status === 404 && opening.action.gone) return `${opening.action.gone}.`;
  const reason = failure.message.replace(/^((band \S+|the exclusion can't be used|invalid request): )+/, "");
  const [, key, rest] = /^(\w+): (.*)$/s.exec(reason) ?? [];
  const field = opening === current && key ? fields.querySelector(`[data-key~="${key}"]:enabled`) : null;
  if (!(field instanceof HTMLElement)) return `${reason}.`;
  field.ariaInvalid = "true";
  field.focus();
  return `look at “${field.closest("label")?.querySelector("span")?.textContent}”: ${rest.replace("after from,", "after the start,")}.`;
}

/**
 * Reports whether an earlier try was carried out. A repeat can be refused for just that reason.
 * @param {Opening} opening
 * @param {Values} values
 * @returns {Promise<boolean>}
 */
async function wasDone({ action, unknownSince }, { by, id, name, text }) {
  if (!unknownSince) return false;
  /** @type {{kind: string, by: string, text: string, alerts?: string[]}[]} */
  const entries = await call("GET", `log?from=${unknownSince}`);
  return entries.some((entry) => entry.kind === action.kind && entry.by === asKept(by) &&
    (entry.alerts ? entry.alerts.some((one) => words(id).includes(one)) : entry.text.includes(asKept(name ?? text))));
}

/**
 * Makes one try, and returns what was done. It throws a Failure, which is a refusal only if nothing was.
 * @param {Opening} opening
 * @param {Values} values
 * @returns {Promise<string>}
 */
async function tryOnce(opening, values) {
  try {
    return await opening.action.send(values);
  } catch (error) {
    if (!(/** @type {Failure} */ (error).refused)) throw error;
    const done = await wasDone(opening, values).catch((cause) => Promise.reject(new Failure(cause.message, 0)));
    if (done) return "Done: the first try had got through.";
    throw error;
  }
}

/**
 * Sends the change until its outcome is known, or the dialog is closed.
 * @param {Opening} opening
 * @param {Values} values
 * @returns {Promise<void>}
 */
async function send(opening, values) {
  const began = element("clock").dataset.now;
  const slow = setTimeout(() => opening === current && tell(opening, "Not known yet: crmon is slow to answer. Still waiting."), slowMs);
  do {
    try {
      const done = await tryOnce(opening, values).finally(() => clearTimeout(slow));
      await Promise.race([refresh(), pause(slowMs)]); // so the page has moved before anyone aims at it
      opening.sending = false;
      if (opening === current) dialog.close();
      return announce(done, true);
    } catch (error) {
      const failure = /** @type {Failure} */ (error);
      if (failure.refused) {
        opening.sending = false;
        opening.preview = opening.unknownSince = undefined;
        if (opening === current) lock(false);
        return tell(opening, `Not done: ${explain(opening, failure)}`);
      }
      opening.unknownSince ??= began;
      const next = opening === current ? "Asking again, which can't do it twice." : "The logbook will show it if it was done.";
      tell(opening, `Not known yet: ${failure.message}. ${next}`);
      await pause(retryMs);
    }
  } while (opening === current);
}

/**
 * @param {Opening} opening
 * @param {(values: Values) => Promise<Preview>} preview
 * @param {Values} values
 * @returns {Promise<void>}
 */
async function check(opening, preview, values) {
  tell(opening, "Working it out…");
  const outcome = await preview(values).catch((/** @type {Failure} */ failure) => failure);
  if (opening !== current) return;
  lock(false);
  if (outcome instanceof Error) return tell(opening, `Nothing is changed: ${explain(opening, outcome)}`);
  opening.preview = outcome;
  tell(opening, outcome.text);
}

document.addEventListener("click", (event) => {
  const button = /** @type {Element} */ (event.target).closest("button[data-action]");
  if (button instanceof HTMLElement) open(/** @type {Values} */ ({ ...button.dataset }));
});

fields.addEventListener("input", () => {
  if (!current) return;
  current.preview = undefined; // it holds only for what it was given
  showFields(current.pressed.action);
  tell(current, "");
});

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (!current || fields.inert) return;
  const { from, to, ...values } = current.pressed; // those two only filled the form
  const data = new FormData(form);
  for (const name of [...data.keys(), "rules"]) values[name] = data.getAll(name).join(" ").trim();
  sendButton.focus();
  lock(true);
  if (current.action.preview && !current.preview) return void check(current, current.action.preview, values);
  current.sending = true;
  send(current, values);
});

dialog.addEventListener("close", () => {
  const closed = current;
  if (dialog.open || !closed) return; // it has been opened again since
  current = null;
  if (closed.sending) tell(closed, "Not known yet. The logbook will show it if it was done.");
});
element("dialog-cancel").addEventListener("click", () => dialog.close());
element("outcome").querySelector("button")?.addEventListener("click", () => announce("", false));
