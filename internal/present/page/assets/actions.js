// What each button that changes something asks of the API. Each is one request, which the server carries out
// wholly or not at all, and which is safe to repeat.

import { Failure, request } from "./request.js";

const changeTimeoutMs = 35000; // the server answers once the change is stored, or gives up after 30 s

/** @typedef {Record<string, string>} Values The button's data, the form's fields over them, and a key for this dialog. */

/** @typedef {{text: string, consent?: string}} Preview With consent, that second click needs a tick as well. */

/**
 * @typedef {object} Action
 * @property {string} title
 * @property {string} help
 * @property {string} button
 * @property {string} kind That of the logbook's entry that it leaves.
 * @property {string} [gone] What a 404 means.
 * @property {(values: Values) => Promise<Preview>} [preview] Says what will happen, before a second click does it.
 * @property {(values: Values) => Promise<string>} send Says what has happened.
 */

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function call(method, path, body) {
  const options = { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const text = await request(`api/v1/${path}`, changeTimeoutMs, options);
  try {
    return JSON.parse(text);
  } catch {
    throw new Failure("something other than crmon answers", 0);
  }
}

/**
 * @param {string} list
 * @returns {string[]}
 */
export function words(list = "") {
  return list.split(" ").filter(Boolean);
}

/**
 * @param {number} n
 * @returns {string}
 */
function events(n) {
  return n === 1 ? "1 event" : `${n.toLocaleString("en")} events`;
}

/**
 * Writes text as the server keeps it.
 * @param {string} text
 * @returns {string}
 */
export function asKept(text = "") {
  return text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, " ").trim();
}

/**
 * @param {Values} values
 * @returns {object}
 */
function exclusion({ what, from, to, run, event, eventRun, above, by, why, consent }) {
  if (what === "period" && !from && !to) throw new Failure("from: give the period's start, its end, or both", 400);
  return { from, to, run: run ?? eventRun, event, above, by, reason: why, future: Boolean(consent) };
}

/** @type {Record<string, Action>} */
export const actions = {
  acknowledge: {
    title: "Acknowledge", button: "Acknowledge", kind: "acknowledged",
    help: "This stops the reminders. The alert stays until its cause is gone.",
    gone: "the alert has ended meanwhile. You can still write a note in the logbook",
    async send({ id, name, by, comment }) {
      const [first, ...also] = words(id);
      const { acknowledged } = await call("POST", `alerts/${encodeURIComponent(first)}/ack`, { by, comment, also });
      if (acknowledged.by === asKept(by)) return `Acknowledged ${name}.`;
      return `${acknowledged.by} had acknowledged ${name} first. Your acknowledgement is kept too.`;
    },
  },
  exclude: {
    title: "Exclude data", button: "Exclude", kind: "excluded",
    help: "The events are left out of every result, also those that come later. This can be taken back. Times are the events' own, in UTC.",
    async preview(values) {
      const plan = await call("POST", `exclusions/${values.monitor}?dry_run=true`, exclusion(values));
      if (plan.id) return { text: `${plan.by} has excluded this already: ${plan.reason}\nGoing on only puts your reason in the logbook.`, consent: plan.future };
      const open = values.from && !values.to ? " It has no end, so every later event is left out too." : "";
      const already = plan.now && plan.then ? plan.events - (plan.now.n - plan.then.n) : 0;
      const overlap = already > 0 ? ` Other exclusions leave out ${already.toLocaleString("en")} of them already, so it takes ${(plan.events - already).toLocaleString("en")} more.` : "";
      const removes = `This removes ${events(plan.events)}.${overlap} ${plan.note ?? "It is exact."}${open}`;
      const then = plan.then?.verdict ?? "that could not be worked out in time.";
      return { text: `${removes}\n\nNow: ${plan.now?.verdict ?? "no result."}\n\nWithout them: ${then}`, consent: plan.future };
    },
    async send(values) {
      const made = await call("POST", `exclusions/${values.monitor}`, exclusion(values));
      if (made.by === values.by && made.reason === values.why) return `Excluded ${events(made.events)}.`;
      return `${made.by} had excluded this already. Your reason is in the logbook.`;
    },
  },
  include: {
    title: "Take back the exclusion of", button: "Take back", kind: "exclusion_taken_back",
    help: "Its events count again, in every result.",
    gone: "somebody else has taken it back already",
    async send({ monitor, id, name, by }) {
      await call("DELETE", `exclusions/${monitor}/${encodeURIComponent(id)}`, { by });
      return `Took back the exclusion of ${name}.`;
    },
  },
  accept: {
    title: "Accept the new rate", button: "Accept", kind: "rate_accepted",
    help: "The present rate becomes the normal one. Do this only if the change is understood, and meant to last.",
    async send({ monitor, by, comment }) {
      await call("POST", `rate/${monitor}/accept`, { by, comment });
      return "The present rate is the normal one now.";
    },
  },
  silence: {
    title: "Silence", button: "Silence", kind: "silenced",
    help: "Receivers hear nothing of these rules meanwhile. Alerts are still shown here, and announced if they outlast the silence.",
    async send({ monitor, scope, rules, start, duration, by, why }) {
      if (scope !== "all" && !rules) throw new Failure("tick at least one rule", 400);
      const which = scope === "all" ? { all: true } : { rules: words(rules) };
      const [made] = [await call("POST", "silences", { ...which, monitor, from: start, for: duration, by, comment: why })].flat();
      return `Silenced ${scope === "all" ? "every rule" : words(rules).join(", ")} until ${made.to.slice(0, 16).replace("T", " ")} UTC.`;
    },
  },
  unsilence: {
    title: "End the silence of", button: "End it", kind: "unsilenced", help: "Whatever is still firing is announced.",
    gone: "the silence is long over",
    async send({ id, name, by }) {
      const { ended_by: endedBy } = await call("DELETE", `silences/${encodeURIComponent(id)}`, { by });
      if (endedBy === asKept(by)) return `Ended the silence of ${name}.`;
      return endedBy ? `${endedBy} had ended that silence already.` : "That silence had run out already.";
    },
  },
  note: {
    title: "Write a note", button: "Write it", kind: "note", help: "It goes into the logbook, and can't be changed afterwards.",
    async send({ text, by, key }) {
      await call("POST", "log", { text, by, key });
      return "The note is in the logbook.";
    },
  },
};
