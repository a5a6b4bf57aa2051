// The ticket: an order, a cross or a response, on behalf of a member.

import { get, path } from "./api.js";
import { h, render } from "./dom.js";
import { CROSSES, seriesName, strategySymbol } from "./format.js";
import { command, describeOrder, notify } from "./notices.js";
import { button, empty, heading, spacer, tabs } from "./parts.js";
import { strategyPanel } from "./spread.js";
import { choose, onPage, poll, state } from "./state.js";

const KINDS = { order: "Order", spread: "Spread", cross: "Cross", response: "Response" };
const TIFS = { day: "Day", gtc: "GTC", ioc: "IOC", fok: "FOK", gtd: "Till date", opg: "Opening only" };
const SIDES = { buy: "Buy", sell: "Sell" };
const HANDLINGS = {
  "": ["Plain", {}],
  iso: ["Sweep (ISO)", { iso: true }],
  post: ["Post-only", { post_only: "cancel" }],
  reprice: ["Post-only, reprice", { post_only: "reprice" }],
  whole: ["All-or-none (IOC)", { all_or_none: true, tif: "ioc" }],
};
const ROUTES = { day: "Day", gtc: "GTC", ioc: "IOC", fok: "FOK", expose: "Expose first", pim: "PIM" };
const MATCHING = { "": "None", market: "At any price", limit: "To a limit" };

const ticket = { kind: "order", side: "buy", quantity: "10", price: "", tif: "day", mechanism: "pim" };
const chosen = { order: null, spread: null, cross: null, response: null }; // the member for each kind of ticket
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

export const trader = () => memberFor(ticket.kind)?.member;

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

/** Only ever the one that the user chose, so that a typed price cannot go to another. */
const chosenAuction = () => state.auctions.find((each) => String(each.auction_id) === ticket.auction);

const typed = (name) => ticket[name]?.trim() || undefined;
const typedNumber = (name) => typed(name) && Number(ticket[name]);

function orderInstructions() {
  const expire_date = ticket.tif === "gtd" ? typed("until") : undefined;
  if (!ticket.more) return { expire_date };
  const asked = { stop_price: typed("stop"), show: typedNumber("show"), preferred: typed("preferred") };
  return { expire_date, ...asked, ...HANDLINGS[ticket.handling ?? ""][1] };
}

function crossChoices() {
  if (!ticket.more) return {};
  const auto_match_limit = ticket.matching === "limit" ? typed("limit") : undefined;
  const [auto_match, iso] = [ticket.matching === "market", ticket.sweep === "iso"];
  return { auto_match, auto_match_limit, share: typedNumber("share"), iso };
}

/** The auction card follows one's own auction. */
export async function start(route, body) {
  const started = (answer) =>
    answer.auction_id ? `Auction ${answer.auction_id} started` : describeOrder(answer.agency);
  const answer = await command("POST", route, body, started);
  if (answer?.auction_id) choose({ followed: answer.auction_id });
}

function sendSpread(terms) {
  if (ticket.route === "pim") start("crosses", terms);
  else if (ticket.route === "expose") start("orders", { ...terms, expose: true });
  else command("POST", "orders", { ...terms, tif: ticket.route }, describeOrder);
}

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
  if (kind === "order") command("POST", "orders", { ...terms, tif, ...orderInstructions() }, describeOrder);
  else if (kind === "spread") sendSpread({ ...terms, series: strategySymbol(state.legs) });
  else if (kind === "cross" && mechanism === "block") start("orders", { ...terms, block: true });
  else if (kind === "cross") start("crosses", { ...terms, mechanism, ...crossChoices() });
  else if (chosenAuction()) respond(chosenAuction(), price, quantity, chosenCapacity());
  else notify("That auction has ended", "bad");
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
  if (ticket.kind === "response") {
    const auction = chosenAuction();
    if (!auction) return ticket.auction ? `Auction ${ticket.auction} has ended` : "Choose an auction";
    return `${auction.side === "buy" ? "Sell" : "Buy"} ${terms} in auction ${auction.auction_id}`;
  }
  const order = `${SIDES[ticket.side]} ${terms}`;
  return ticket.kind === "cross" ? `Start ${CROSSES[ticket.mechanism]}: ${order}` : order;
}

/** Today's instructions. Rules that lack one refuse it by name. */
function moreFields() {
  const handlings = Object.entries(HANDLINGS).map(([value, [text]]) => [value, text]);
  if (ticket.kind === "order")
    return [
      entry("Stop", "stop", { inputmode: "decimal" }),
      entry("Show only", "show", { type: "number", min: 1 }),
      choice("Handling", "handling", Object.fromEntries(handlings)),
      entry("Preferred quoter", "preferred"),
    ];
  return [
    choice("Auto-match", "matching", MATCHING),
    ticket.matching === "limit" && entry("Limit", "limit", { inputmode: "decimal", required: true }),
    entry("Share, %", "share", { type: "number", min: 0, max: 40, placeholder: 40 }),
    choice("Away markets", "sweep", { "": "Protected", iso: "Swept (ISO)" }),
  ];
}

function toggleMore() {
  ticket.more = !ticket.more;
  draw();
}

function form() {
  const { kind } = ticket;
  const hasMore = kind === "order" || kind === "cross";
  const members = traders(kind).map(({ member }) => [member, member]);
  if (!members.length) return empty("No member may send this.");
  const auctions = state.auctions.map((each) => [
    String(each.auction_id),
    `${each.auction_id}: ${each.side} ${each.size} at ${each.price}`,
  ]);
  if (!chosenAuction())
    auctions.unshift([ticket.auction ?? "", ticket.auction ? `${ticket.auction}: ended` : "Choose"]);
  const series = kind === "response" ? chosenAuction()?.series : state.series;
  const target = kind === "spread" ? state.legs.length > 1 && strategySymbol(state.legs) : series;
  return h(
    "form",
    { onsubmit: send },
    kind === "spread" && strategyPanel(),
    menu("Member", members, memberFor(kind).member, (member) => (chosen[kind] = member)),
    choice("Capacity", "capacity", capacities()),
    kind === "order" && choice("Time in force", "tif", TIFS),
    kind === "spread" && choice("Send as", "route", ROUTES),
    kind === "cross" && choice("Mechanism", "mechanism", CROSSES),
    kind === "response"
      ? menu("Auction", auctions, ticket.auction ?? "", (id) => (ticket.auction = id))
      : choice("Side", "side", SIDES),
    entry("Size", "quantity", { type: "number", min: 1, required: true }),
    entry("Price", "price", {
      inputmode: "decimal",
      required: kind !== "order",
      placeholder: kind === "order" && "market",
    }),
    kind === "order" && ticket.tif === "gtd" && entry("Until", "until", { type: "date", required: true }),
    hasMore && ticket.more && moreFields(),
    hasMore && button(ticket.more ? "Fewer" : "More…", toggleMore, { class: "link" }),
    h(
      "button.send",
      { class: kind === "response" ? "primary" : ticket.side, disabled: !target },
      summary(),
      target && h("small", seriesName(target)),
    ),
  );
}

function draw() {
  if (!state.session.signed_in) return render("ticket", heading("Ticket"), empty("Sign in to trade."));
  const turn = (kind) => {
    ticket.kind = kind;
    choose({ picking: kind === "spread" });
    const shown = state.auctions.find((each) => each.auction_id === state.followed) ?? state.auctions[0];
    if (kind === "response" && !chosenAuction()) ticket.auction = shown && String(shown.auction_id);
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
