// The lead's work: the manual queue, orders held for Linkage, and the away markets.

import { get, path } from "./api.js";
import { h, render } from "./dom.js";
import { count, seriesName, timeOfDay } from "./format.js";
import { command, describeOrder } from "./notices.js";
import { badge, button, empty, heading, side, table } from "./parts.js";
import { onPage, poll } from "./state.js";

const ORDER_HEADINGS = ["Time", "Order", "For", "Market here"];

function orderCells(order) {
  return [
    h("td.dim", timeOfDay(order.time)),
    h(
      "td",
      h("b", side(order.side), ` ${count(order.leaves)} at ${order.price ?? "market"}`),
      ` ${seriesName(order.series)}`,
      h("p.dim.why", order.reason),
    ),
    h("td.dim", order.capacity ? `${order.member}, ${order.capacity}` : "hidden"),
    h("td", `${order.book.bid ?? "–"} × ${order.book.ask ?? "–"}`),
  ];
}

function manualRow(order) {
  const work = (action, body) =>
    command("POST", path`manual/${order.order_id}/${action}`, body, describeOrder);
  const execute = (event) => {
    event.preventDefault();
    const { price, quantity } = event.target.elements;
    work("execute", {
      price: price.value.trim() || null,
      quantity: quantity.value ? Number(quantity.value) : null,
    });
  };
  const form = h(
    "form.actions",
    { onsubmit: execute },
    h("input", {
      name: "quantity",
      type: "number",
      min: 1,
      placeholder: "all",
      "aria-label": "Size to execute",
    }),
    h("input", {
      name: "price",
      inputmode: "decimal",
      placeholder: "book",
      "aria-label": "Price to execute at",
    }),
    h("button.primary", "Execute"),
    button("Release", () => work("release")),
    button("Cancel", () => work("cancel")),
  );
  return h("tr", { key: order.order_id }, orderCells(order), h("td", form));
}

function linkageRow(order) {
  const work = (action, body) => () =>
    command("POST", path`linkage/${order.order_id}/${action}`, body, describeOrder);
  const sent = order.in_flight.map((leg) => `${leg.size} at ${leg.price} to ${leg.market}`).join(", ");
  const buttons = [
    button("Send", work("send")),
    button("Send whole", work("send", { whole: true })),
    button("Release", work("release")),
  ];
  return h(
    "tr",
    { key: order.order_id },
    orderCells(order),
    h("td", sent ? `Sent ${sent}` : h("div.actions", buttons)),
  );
}

function marketRow({ market, excluded, fcqs }) {
  const done = `${market} is ${excluded ? "back in" : "excluded from"} the NBBO`;
  const toggle = () => command("PATCH", path`away/${market}`, { excluded: !excluded }, done);
  return h(
    "tr",
    { key: market },
    h("td", market),
    h("td", excluded ? badge("excluded", "halted") : badge("in the NBBO", "open")),
    h("td.num", fcqs ?? "the class's"),
    h("td.num", button(excluded ? "Include" : "Exclude", toggle)),
  );
}

function list(id, title, total, headings, rows, none) {
  render(
    id,
    heading(title, h("span.dim", count(total))),
    h("div.scroll", rows.length ? table(headings, rows) : empty(none)),
  );
}

poll(400, onPage("specialist"), async () => {
  const [manual, linkage, { markets }] = await Promise.all([get("manual"), get("linkage"), get("away")]);
  const unattended =
    "No order is waiting. A stand-in works each one after manual_ms; set that to 0 to work them all here.";
  list(
    "manual",
    "Manual queue",
    manual.total,
    [...ORDER_HEADINGS, ""],
    manual.orders.map(manualRow),
    unattended,
  );
  list(
    "linkage",
    "Held for Linkage",
    linkage.total,
    [...ORDER_HEADINGS, ""],
    linkage.orders.map(linkageRow),
    "No order is held.",
  );
  const headings = ["Market", "Standing", "Firm Customer Quote Size#", ""];
  list(
    "away",
    "Away markets",
    markets.length,
    headings,
    markets.map(marketRow),
    "A market exists from its first quote.",
  );
});
