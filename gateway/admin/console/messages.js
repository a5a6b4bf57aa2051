// A member's FIX messages, from the message log: searched, filtered, decoded by name or raw.

import { get, path, save } from "./api.js";
import { h } from "./dom.js";
import { timeOfDay } from "./format.js";
import { button, empty, spacer, table, tabs } from "./parts.js";
import { refresh } from "./state.js";

const FRAMING = new Set([8, 9, 10, 34, 35, 49, 52, 56, 60]);
const FIELDS_IN_SUMMARY = 12;
const PAGE = 100;
const KINDS = { other: "Orders", refusal: "Refusals", broadcast: "Broadcasts", heartbeat: "Heartbeats" };

const view = { search: "", kinds: new Set(["other", "refusal"]), raw: false };

// What has been fetched for one member and one query, newest first. `before` is set on an older page.
const emptyList = (key, before = null) => ({ key, before, messages: [], older: null, newest: null, opened: null });
let list = emptyList(null);

/** While a message is open the list stands still, or it would scroll away under the reader. */
export const isPaused = () => Boolean(list.opened || list.before);

const query = () => new URLSearchParams({ kinds: [...view.kinds].join(), search: view.search });

function change(target, changes) {
  Object.assign(target, changes);
  refresh();
}

async function fetchNew(member) {
  const key = `${member} ${query()}`;
  if (list.key !== key) list = emptyList(key);
  if (list.opened || (list.before && list.newest)) return;
  const [asked, parameters] = [list, query()];
  parameters.set("limit", PAGE);
  if (asked.before) parameters.set("before", asked.before);
  else if (asked.newest) parameters.set("after", asked.newest);
  const answer = await get(`${path`members/${member}/log`}?${parameters}`);
  if (asked.opened) return; // it was opened meanwhile, and belongs to the list that is on show
  const fresh = answer.messages.toReversed();
  const joins = parameters.has("after") && !answer.older;
  const all = joins ? [...fresh, ...asked.messages] : fresh;
  asked.messages = all.slice(0, PAGE);
  asked.older = all.length > PAGE ? all[PAGE - 1].id : joins ? asked.older : answer.older;
  asked.newest = answer.newest;
}

const rawText = (message) => h("code", message.raw.replaceAll("\x01", "|"));

function details(message) {
  const row = ([tag, name, value, meaning]) =>
    h("tr", h("td.num.dim", tag), h("td", name), h("td.value", h("code", value)), h("td.accent", meaning));
  return h(
    "tr.decoded",
    h(
      "td",
      { colspan: 5 },
      h("p.raw", rawText(message)),
      message.fields.length > 0 && table(["Tag#", "Field", "Value", "Meaning"], message.fields.map(row)),
      message.truncated && h("p.dim", "It is cut short here. The download has all of it."),
    ),
  );
}

function summary(message) {
  const body = message.fields.filter(([tag]) => !FRAMING.has(tag)).slice(0, FIELDS_IN_SUMMARY);
  const raw = view.raw || message.note.startsWith("garbled");
  return h(
    "td.summary",
    { class: raw && "raw" },
    message.reason && h("p.reason", message.reason),
    message.note && message.note !== message.reason && h("p.accent", message.note),
    raw
      ? rawText(message)
      : body.map(([tag, name, value, meaning]) => [h("span.dim", ` ${name || tag} `), meaning || value]),
  );
}

function rows(message) {
  const open = message === list.opened;
  const marks = [open && "chosen", message.kind === "refusal" && "refusal"].filter(Boolean).join(" ");
  return [
    h(
      "tr.pick.message",
      { key: message.id, class: marks, onclick: () => change(list, { opened: open ? null : message }) },
      h("td.dim", { title: message.time }, timeOfDay(message.time), message.time.slice(19, -1)),
      h("td", { class: message.direction === "in" ? "bid" : "accent" }, message.direction),
      h("td.num", message.fields.find(([tag]) => tag === 34)?.[2]),
      h("td.kind", button(message.name, null, { class: "link", "aria-expanded": String(open) })),
      summary(message),
    ),
    open && details(message),
  ];
}

function turnTo(before) {
  list = emptyList(list.key, before);
  refresh();
}

export async function messages(member) {
  await fetchNew(member);
  return [
    list.messages.length
      ? h("div.messages", table(["Time", "Way", "Seq#", "Message", "Fields"], list.messages.map(rows)))
      : empty(list.older ? "None among the messages searched so far." : "No FIX message matches."),
    h(
      "div.actions.paging",
      list.before && button("Newest", () => turnTo(null)),
      list.older && button("Older", () => turnTo(list.older)),
    ),
  ];
}

const download = (member) => save(`${path`members/${member}/log.txt`}?${query()}`, `${member}-messages.txt`);

function kindBox([kind, label]) {
  const onchange = ({ target }) => {
    view.kinds[target.checked ? "add" : "delete"](kind);
    refresh();
  };
  return h("label.line", h("input", { type: "checkbox", checked: view.kinds.has(kind), onchange }), label);
}

export function messageControls(member) {
  return h(
    "div.bar",
    { key: "message controls" },
    h("input", {
      type: "search",
      placeholder: "ClOrdID, text or 35=D",
      "aria-label": "Search messages",
      value: view.search,
      oninput: ({ target }) => change(view, { search: target.value }),
    }),
    Object.entries(KINDS).map(kindBox),
    spacer(),
    tabs(["Decoded", "Raw"], view.raw ? "Raw" : "Decoded", (name) => change(view, { raw: name === "Raw" })),
    button("Download", () => download(member)),
  );
}
