// What happened to one order, in a dialog over the page.

import { get, path } from "./api.js";
import { h, render } from "./dom.js";
import { millis, timeOfDay } from "./format.js";
import { button, empty, heading, spacer, table } from "./parts.js";

let asked = null; // so that a slow answer never replaces a later one

function interest(stakes) {
  const shared = stakes.some((stake) => stake.got);
  const rows = stakes.map((stake) =>
    h(
      "tr",
      { class: stake.own && "chosen" },
      h("td", stake.member),
      h("td.name", stake.client_id),
      h("td.dim", `${stake.capacity} ${stake.kind}`),
      h("td.num", stake.size, stake.hidden > 0 && ` (${stake.hidden} hidden)`),
      shared && [h("td.num", stake.got), h("td.why", stake.rule, stake.arithmetic && h("div.dim", stake.arithmetic))],
    ),
  );
  return table(["Member", "Id", "As", "Size#", ...(shared ? ["Got#", "Why"] : [])], rows);
}

const step = ({ time, kind, text, details, interest: stakes }) =>
  h(
    "li",
    { class: kind },
    h("time.dim", { title: time }, `${timeOfDay(time)}.${String(millis(time) % 1000).padStart(3, "0")}`),
    h(
      "div",
      h("p.event", text),
      details.map((line) => h("p.dim", line)),
      stakes.length > 0 && interest(stakes),
    ),
  );

export async function explain(member, clientId) {
  const dialog = document.getElementById("story");
  const draw = (ids, ...body) =>
    render(
      "story",
      heading(`${member} ${ids.join(" → ")}`, spacer(), button("Close", () => dialog.close())),
      h("div.scroll", body),
    );
  const mine = (asked = {});
  draw([clientId], empty("Reading the journal…"));
  if (!dialog.open) dialog.showModal();
  try {
    const story = await get(path`members/${member}/orders/${clientId}/explain`);
    if (asked !== mine) return;
    const notes = story.notes.map((note) => h("p.note.accent", note));
    draw(story.client_ids, h("h3", story.outcome), h("ol", story.steps.map(step)), notes);
  } catch (error) {
    if (asked === mine) draw([clientId], empty(error.message));
  }
}
