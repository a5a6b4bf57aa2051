// The strategy ticket: legs picked in the chain, what they are called, and their market.

import { get, path } from "./api.js";
import { h } from "./dom.js";
import { cents, count, dollars, seriesName, strategyName, strategySymbol } from "./format.js";
import { button, empty, table } from "./parts.js";
import { choose, onPage, poll, state } from "./state.js";

const MOST_LEGS = 10;
let market = null;
let listed = [];

/** A click on an offer buys one more of the series, and a click on a bid sells one. */
export function addLeg(series, side) {
  const legs = new Map(state.legs);
  legs.set(series, (legs.get(series) ?? 0) + (side === "buy" ? 1 : -1));
  if (legs.size <= MOST_LEGS) choose({ legs: [...legs].filter(([, ratio]) => ratio) });
}

function legRow([series, ratio]) {
  const remove = () => choose({ legs: state.legs.filter(([each]) => each !== series) });
  return h(
    "div.line",
    { key: series },
    h("b", { class: ratio > 0 ? "bid" : "ask" }, `${ratio > 0 ? "+" : ""}${ratio}`),
    seriesName(series),
    button("×", remove, { class: "link", "aria-label": `Remove ${series}` }),
  );
}

/** The exchange answers in its book's terms, which may be the reverse of the ticket's. */
function asPicked({ reversed, bids, asks, ...top }) {
  const implied = (name) => (top[name] === null ? [] : [[top[name], top[`${name}_size`]]]);
  const flip = (levels) => levels.map(([price, size]) => [dollars(-cents(price)), size]);
  const sides = (bid, ask) => (reversed ? [flip(ask), flip(bid)] : [bid, ask]);
  return { book: sides(bids, asks), implied: sides(implied("implied_bid"), implied("implied_ask")) };
}

function prices() {
  const { book, implied } = asPicked(market);
  const row = (name, bid, ask) =>
    h(
      "tr",
      h("td.dim", name),
      h("td.num", count(bid?.[1])),
      h("td.num.bid", bid?.[0] ?? "–"),
      h("td.num.ask", ask?.[0] ?? "–"),
      h("td.num", count(ask?.[1])),
    );
  const places = [...Array(Math.max(1, book[0].length, book[1].length)).keys()];
  return table(
    ["", "Size#", "Bid#", "Ask#", "Size#"],
    [row("Implied", implied[0][0], implied[1][0]), places.map((at) => row("Book", book[0][at], book[1][at]))],
  );
}

export function strategyPanel() {
  const pick = ({ symbol, legs }) => button(seriesName(symbol), () => choose({ legs }), { class: "link" });
  if (!state.legs.length) {
    const hint = empty("Click an offer in the chain to buy a leg, or a bid to sell one.");
    return h("div.strategy", hint, h("div.listed", listed.map(pick)));
  }
  const current = market?.asked === strategySymbol(state.legs) && market;
  return h(
    "div.strategy",
    h("div.line", h("b", strategyName(state.legs)), button("Clear", () => choose({ legs: [] }), { class: "link" })),
    state.legs.map(legRow),
    current && (current.error ? h("p.dim", current.error) : prices()),
  );
}

poll(
  400,
  () => onPage("market")() && state.picking && state.symbol,
  async () => {
    const asked = strategySymbol(state.legs);
    if (!asked) listed = (await get(path`classes/${state.symbol}/spreads?limit=6`)).spreads;
    else market = { asked, ...(await get(path`spreads/${asked}`).catch(({ message }) => ({ error: message }))) };
  },
);
