// The ticket: an order, a cross or a response, on behalf of a member.

import { get, path } from "./api.js";
import { h, render } from "./dom.js";
import { MECHANISMS, seriesName } from "./format.js";
import { command, describeOrder, notify } from "./notices.js";
import { empty, heading, spacer, tabs } from "./parts.js";
import { onPage, poll, state } from "./state.js";

const KINDS = { order: "Order", cross: "Cross", response: "Response" };
const TIFS = { day: "Day", gtc: "GTC", ioc: "IOC", fok: "FOK" };
const SIDES = { buy: "Buy", sell: "Sell" };

const ticket = { kind: "order", side: "buy", quantity: "10", price: "", tif: "day", mechanism: "pim" };
const chosen = { order: null, cross: null, response: null }; // the member for each kind of ticket
let filledIn = 0; // counts changes made from outside, which must replace what was typed

function traders(kind) {
  return state.members.filter(({ role }) => (kind === "cross" ? role === "eam" : role !== "drop-copy"));
}

/** By default a member with no connection, so that nobody's program gets reports that it did not expect. */
function memberFor(kind) {
  const role = kind === "response" ? "market-maker" : "eam";
  const idle = traders(kind).filter((each) => !each.logged_on);
  const usual = idle.findLast((each) => each.role === role) ?? idle[0] ?? traders(kind)[0];
  return traders(kind).find((each) => each.member === chosen[kind]) ?? usual;
}

function capacities() {
  const words =
    memberFor(ticket.kind)?.role === "eam" ? ["customer", "firm", "bd"] : ["mm", "firm", "bd", "customer"];
  return Object.fromEntries(words.map((word) => [word, word]));
}

const chosenCapacity = () => (ticket.capacity in capacities() ? ticket.capacity : undefined);

export const responder = () => memberFor("response")?.member;

/** Responds for the whole size, unless told otherwise. */
export function respond(auction, price, quantity = auction.size, capacity = undefined) {
  const body = { member: responder(), price, quantity, capacity };
  return command("POST", path`auctions/${auction.auction_id}/responses`, body, describeOrder);
}

export function fillTicket(terms) {
  Object.assign(ticket, terms, ticket.kind === "response" && { kind: "order" });
  filledIn += 1;
  draw();
}

const chosenAuction = () =>
  state.auctions.find((each) => String(each.auction_id) === ticket.auction) ?? state.auctions[0];

function send(event) {
  event.preventDefault();
  const { kind, side, tif, mechanism } = ticket;
  const [price, quantity] = [ticket.price.trim() || null, Number(ticket.quantity)];
  const terms = {
    member: memberFor(kind).member,
    series: state.series,
    side,
    price,
    quantity,
    capacity: chosenCapacity(),
  };
  if (kind === "order") command("POST", "orders", { ...terms, tif }, describeOrder);
  else if (kind === "cross" && mechanism === "block")
    command("POST", "orders", { ...terms, block: true }, describeOrder);
  else if (kind === "cross")
    command("POST", "crosses", { ...terms, mechanism }, (cross) => `Auction ${cross.auction_id} started`);
  else if (chosenAuction()) respond(chosenAuction(), price, quantity, chosenCapacity());
  else notify("No auction is running", "bad");
}

function menu(label, options, current, set) {
  const onchange = (event) => {
    set(event.target.value);
    draw();
  };
  const option = ([value, text]) => h("option", { key: value, value, selected: value === current }, text);
  const select = h(
    "select",
    { key: `${ticket.kind} ${filledIn}`, "aria-label": label, onchange },
    options.map(option),
  );
  return h("label", { key: label }, label, select);
}

const choice = (label, name, options) =>
  menu(label, Object.entries(options), ticket[name], (value) => (ticket[name] = value));

function entry(label, name, attributes) {
  const oninput = (event) => {
    ticket[name] = event.target.value;
    draw();
  };
  const input = h("input", {
    key: filledIn,
    value: ticket[name],
    autocomplete: "off",
    oninput,
    ...attributes,
  });
  return h("label", { key: label }, label, input);
}

function summary() {
  const terms = `${ticket.quantity} at ${ticket.price.trim() || "market"}`;
  if (ticket.kind === "response") return `Respond with ${terms}`;
  const order = `${SIDES[ticket.side]} ${terms}`;
  return ticket.kind === "cross" ? `Start ${MECHANISMS[ticket.mechanism]}: ${order}` : order;
}

function form() {
  const { kind } = ticket;
  const members = traders(kind).map(({ member }) => [member, member]);
  if (!members.length) return empty("No member may send this.");
  const auctions = state.auctions.map((each) => [
    each.auction_id,
    `${each.auction_id}: ${each.side} ${each.size} at ${each.price}`,
  ]);
  const series = kind === "response" ? chosenAuction()?.series : state.series;
  return h(
    "form",
    { onsubmit: send },
    menu("Member", members, memberFor(kind).member, (member) => (chosen[kind] = member)),
    choice("Capacity", "capacity", capacities()),
    kind === "order" && choice("Time in force", "tif", TIFS),
    kind === "cross" && choice("Mechanism", "mechanism", MECHANISMS),
    kind === "response"
      ? choice("Auction", "auction", Object.fromEntries(auctions))
      : choice("Side", "side", SIDES),
    entry("Size", "quantity", { type: "number", min: 1, required: true }),
    entry("Price", "price", {
      inputmode: "decimal",
      required: kind !== "order",
      placeholder: kind === "order" && "market",
    }),
    h(
      "button.send",
      { class: kind === "response" ? "primary" : ticket.side, disabled: !series },
      summary(),
      series && h("small", seriesName(series)),
    ),
  );
}

function draw() {
  if (!state.session.signed_in) return render("ticket", heading("Ticket"), empty("Sign in to trade."));
  const turn = (kind) => {
    ticket.kind = kind;
    draw();
  };
  render("ticket", heading("Ticket", spacer(), tabs(Object.entries(KINDS), ticket.kind, turn)), form());
}

poll(250, onPage("market"), draw);

poll(
  5000,
  () => state.session.signed_in,
  async () => {
    state.members = (await get("members")).members;
    draw();
  },
);
