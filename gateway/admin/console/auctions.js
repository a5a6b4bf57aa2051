// Auctions: the one that is running, with its countdown and best price; then who got what, and why.

import { get, path } from "./api.js";
import { h, render } from "./dom.js";
import { AUCTIONS, cents, count, dollars, placeOf, millis, seriesName, timeOfDay } from "./format.js";
import { badge, button, empty, heading, side, spacer, table } from "./parts.js";
import { choose, onPage, poll, refresh, state } from "./state.js";
import { respond, responder } from "./ticket.js";

const ENDINGS = {
  timer: "ran its full time",
  "opposite-side": "ended early by an order on the other side",
  "same-side": "ended early by an order on the same side",
  "same-side-limit": "ended early by a better limit order",
  cancelled: "was cancelled",
  halt: "was cancelled by a halt",
  close: "was ended by the close",
};

let board = null;
let readAt = 0;
let result = null;

const name = (auction) => `${AUCTIONS[auction.mechanism]} ${auction.auction_id}`;

function seriesLink({ series, class: symbol }) {
  if (series.includes("_")) return seriesName(series);
  const show = () => choose({ symbol, series, ...placeOf(series) });
  return button(seriesName(series), show, { class: "link" });
}

function responses(auction) {
  const best = cents(auction.best_price ?? auction.price);
  const verb = auction.side === "buy" ? "Sell" : "Buy";
  const offer = (amount, kind) => {
    const send = async () => {
      if (await respond(auction, dollars(amount))) state.followed = auction.auction_id;
    };
    return (amount > 0 || auction.series.includes("_")) && button(`${verb} at ${dollars(amount)}`, send, { class: kind });
  };
  const better = best + (auction.side === "buy" ? -1 : 1);
  return h("div.actions", offer(best, "match"), offer(better, "primary"), h("span.dim", `as ${responder()}`));
}

function running(auction) {
  const now = millis(board.time) + (state.manualClock ? 0 : performance.now() - readAt);
  const left = Math.max(0, millis(auction.deadline) - now);
  const whole = millis(auction.deadline) - millis(auction.started);
  const figure = (label, ...value) => h("div", h("span.dim", label), h("b", value));
  return h(
    "div.running",
    { key: auction.auction_id },
    h(
      "div.line",
      badge(name(auction), "pre-open"),
      seriesLink(auction),
      spacer(),
      h("b.countdown", `${(left / 1000).toFixed(1)} s`),
    ),
    h("progress", { max: whole, value: left, "aria-label": "Time left" }),
    h(
      "div.figures",
      figure("Agency order", side(auction.side), ` ${count(auction.size)} at ${auction.price}`),
      figure(
        "Best price",
        auction.best_price
          ? h("span.accent", `${auction.best_price} × ${count(auction.best_size)}`)
          : "sealed",
      ),
      figure(auction.side === "buy" ? "National offer" : "National bid", auction.national ?? "–"),
    ),
    state.session.signed_in && responder() && responses(auction),
  );
}

/** One line for each member, price and reason, however many orders the member had there. */
function shares(fills) {
  const lines = new Map();
  for (const { incoming, resting, price, size, reason } of fills) {
    const member = (incoming?.kind === "agency" ? resting : incoming)?.member;
    const key = JSON.stringify([member, price, reason]);
    lines.set(key, { member, price, reason, size: size + (lines.get(key)?.size ?? 0) });
  }
  return [...lines.values()];
}

function shareRow({ member, price, size, reason }) {
  return h(
    "tr",
    { class: member && member === responder() && "chosen" },
    member && h("td", member),
    h("td.num", count(size)),
    h("td.num", price),
    member && h("td.dim.why", reason),
  );
}

function outcome(auction) {
  const how = auction.ending ? `It ${ENDINGS[auction.ending]}. ` : "";
  const gain = Number(auction.improvement) > 0 && [
    ", ",
    h("b.bid", Number(auction.improvement).toFixed(3)),
    " better than the NBBO",
  ];
  const filled = auction.filled
    ? [`${count(auction.filled)} filled at ${auction.average_price}`, gain, "."]
    : "Nothing traded.";
  const unlisted = auction.fills.reduce((left, fill) => left - fill.size, auction.filled);
  const headings = auction.member ? ["Who", "Got#", "At#", "Why"] : ["Size#", "Price#"];
  return h(
    "div.outcome",
    h(
      "div.line",
      badge(name(auction), "plain"),
      seriesLink(auction),
      spacer(),
      h("span", side(auction.side), ` ${count(auction.size)} at ${auction.price}`),
    ),
    h("p", h("span.dim", how), filled),
    auction.fills.length > 0 && table(headings, shares(auction.fills).map(shareRow)),
    unlisted > 0 && h("p.dim", `and ${count(unlisted)} more, in the trades report`),
  );
}

function follow(id) {
  state.followed = id;
  refresh();
}

function pastRow(auction) {
  const id = auction.auction_id;
  return h(
    "tr.pick",
    { key: id, class: id === result?.auction_id && "chosen", onclick: () => follow(id) },
    h("td.dim", auction.ended ? timeOfDay(auction.ended) : h("span.accent", "running")),
    h("td", button(AUCTIONS[auction.mechanism], null, { class: "link" })),
    h("td", seriesName(auction.series)),
    h("td.num", count(auction.ended ? auction.filled : auction.size)),
  );
}

function draw() {
  const soonest = board.running.toSorted((a, b) => millis(a.deadline) - millis(b.deadline))[0];
  const live = board.running.find((each) => each.auction_id === state.followed) ?? soonest;
  const others = [...board.running.filter((each) => each !== live), ...board.ended];
  render(
    "auctions",
    heading(
      "Auctions",
      h("span.dim", `${board.total_running} running`),
      spacer(),
      state.followed && button("Follow the latest", () => follow(null), { class: "link" }),
    ),
    h("div.stage", live ? running(live) : empty("No auction is running. A cross starts one.")),
    h(
      "div.scroll",
      result && outcome(result),
      others.length > 0 && h("div.past", table(["Ended", "Kind", "Series", "Size#"], others.map(pastRow))),
    ),
  );
}

poll(250, onPage("market"), async () => {
  board = await get("auctions?limit=12");
  readAt = performance.now();
  state.auctions = board.running;
  const over = state.followed && !board.running.some((each) => each.auction_id === state.followed);
  const wanted = over ? state.followed : board.ended[0]?.auction_id;
  if (wanted !== result?.auction_id || Boolean(result?.member) !== state.session.signed_in) {
    const found = wanted && (await get(path`auctions/${wanted}`).catch(() => (state.followed = null)));
    result = found?.ended ? found : null;
  }
  draw();
});

setInterval(() => board?.running.length && onPage("market")() && draw(), 100);
