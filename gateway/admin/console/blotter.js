// One member's orders and fills of the day. A click on a row explains its order.

import { get, path } from "./api.js";
import { h, render } from "./dom.js";
import { count, seriesName, timeOfDay } from "./format.js";
import { badge, button, empty, heading, side, spacer, table, tabs } from "./parts.js";
import { onPage, poll, refresh, state } from "./state.js";
import { explain } from "./story.js";
import { trader } from "./ticket.js";

const TINTS = { new: "open", partial: "open", "no order": "halted", busted: "halted" };

let picked = ""; // until the user picks one, the blotter is that of the ticket's member
let tab = "Orders";
let own = { key: null };

export const chosenMember = () => (state.session.signed_in ? picked || trader() : undefined);

/** The size that the chosen member shows at a price, among a series' "bids" or "asks". */
export const ownSize = (series, half, price) =>
  own.key === `${chosenMember()} ${series}` ? own[half][price] : undefined;

const status = (word) => badge(word, TINTS[word] ?? "plain");

function row(member, key, { client_id: id, series, side: which }, ...cells) {
  return h(
    "tr.pick",
    { key, onclick: () => explain(member, id) },
    h("td.name", h("button.link", { type: "button", title: "Explain this order" }, id)),
    h("td", series && seriesName(series)),
    h("td", which && side(which)),
    cells,
  );
}

function orders(member, { live, finished }) {
  const rows = [...live, ...finished].map((order) =>
    row(
      member,
      order.client_id,
      order,
      h("td.num", count(order.quantity)),
      h("td.num", order.series && (order.price ?? "market")),
      h("td.num", count(order.filled)),
      h("td.num", order.average_price),
      h("td", status(order.state), order.place && h("span.dim", ` ${order.place}`)),
    ),
  );
  if (!rows.length) return empty("No orders today.");
  return table(["ClOrdID", "Series", "Side", "Size#", "Price#", "Filled#", "Average#", "State"], rows);
}

function fills(member, blotter) {
  const rows = blotter.fills.map((fill) =>
    row(
      member,
      `${fill.trade_id} ${fill.side}`,
      fill,
      h("td.num", count(fill.size)),
      h("td.num", fill.price),
      h("td", fill.busted ? status("busted") : fill.mechanism),
      h("td.num.dim", fill.trade_id),
      h("td.dim", timeOfDay(fill.time)),
    ),
  );
  if (!rows.length) return empty("No fills today.");
  return table(["ClOrdID", "Series", "Side", "Size#", "Price#", "How", "Trade#", "Time"], rows);
}

function controls(member) {
  const pick = (event) => {
    picked = event.target.value;
    refresh();
  };
  const lookUp = (event) => {
    event.preventDefault();
    explain(chosenMember(), event.target.elements.id.value);
  };
  const names = state.members.filter(({ role }) => role !== "drop-copy").map((each) => each.member);
  return [
    h(
      "select",
      { "aria-label": "Blotter of", onchange: pick },
      h("option", { value: "", selected: !picked }, picked ? "As on the ticket" : `${member}, as on the ticket`),
      names.map((name) => h("option", { key: name, value: name, selected: name === picked }, name)),
    ),
    tabs(["Orders", "Fills"], tab, (choice) => {
      tab = choice;
      refresh();
    }),
    spacer(),
    h(
      "form.line",
      { onsubmit: lookUp },
      h("input", { name: "id", required: true, placeholder: "ClOrdID", "aria-label": "ClOrdID to explain" }),
      button("Explain", null, { type: "submit" }),
    ),
  ];
}

poll(700, onPage("market"), async () => {
  const [member, series] = [chosenMember(), state.series];
  document.getElementById("blotter").hidden = !member;
  if (!member) return;
  const blotter = await get(path`members/${member}/blotter` + (series ? path`?series=${series}` : ""));
  if (member !== chosenMember()) return;
  own = { key: blotter.own && `${member} ${series}`, ...blotter.own };
  render(
    "blotter",
    heading("Blotter", controls(member)),
    h("div.scroll", (tab === "Orders" ? orders : fills)(member, blotter)),
  );
});
