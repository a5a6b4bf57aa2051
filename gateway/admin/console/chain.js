// The option chain of the chosen class: one expiry and one page of strikes at a time.

import { get, path } from "./api.js";
import { h, render } from "./dom.js";
import { count, expiryName } from "./format.js";
import { badge, button, empty, heading, spacer, tabs } from "./parts.js";
import { addLeg } from "./spread.js";
import { choose, chosenClass, onPage, poll, state } from "./state.js";
import { statusButtons } from "./status.js";
import { fillTicket } from "./ticket.js";

const PAGE = 40;
const ROWS_IN_SIGHT = 6;
const MOST_EXPIRY_TABS = 6;
const COLUMNS = ["Volume", "Last", "Size", "Bid", "Ask", "Size"];

function cells(quote) {
  if (!quote) return COLUMNS.map((name) => h("td", minor(name)));
  const { series, status } = quote;
  const auction = state.auctions.some((each) => each.series === series);
  const marks = [series === state.series && "chosen", auction && "in-auction"].filter(Boolean).join(" ");
  const pick = (order) => () => {
    choose({ series });
    if (order && state.picking) addLeg(series, order.side);
    else if (order) fillTicket(order);
  };
  const cell = (kind, content, order) => h(`td.num.${kind}`, { class: marks, onclick: pick(order) }, content);
  const price = (kind, verb, side) => {
    const label = `${series} ${kind} ${quote[kind] ?? "none"}`;
    // A new price is a new element, so its flash starts again.
    const figure = h("span.flash", { key: quote[kind] }, quote[kind] ?? "–");
    const shown = h("button.price", { title: `${verb} here`, "aria-label": label }, figure);
    return cell(kind, shown, quote[kind] && { side, price: quote[kind] });
  };
  return [
    cell("dim", status === "open" ? count(quote.volume) : badge(status)),
    cell("last", quote.last),
    cell("dim", count(quote.bid_size)),
    price("bid", "Sell", "sell"),
    price("ask", "Buy", "buy"),
    cell("dim", count(quote.ask_size)),
  ];
}

const minor = (name) => ({ class: name !== "Bid" && name !== "Ask" && "minor" });
const columnHeads = () => COLUMNS.map((name) => h("th.num", minor(name), name));

/** A cell for each column, not one that spans them, since a narrow screen hides some. */
const groupHead = (title) => [
  h("th.group.minor", { colspan: 3 }),
  h("th.group", { colspan: 2 }, title),
  h("th.group.minor"),
];

function optionTable(chain) {
  const strike = (row) => (row.root === chain.class ? row.strike : `${row.strike} ${row.root}`);
  return h(
    "table.chain",
    h(
      "thead",
      h("tr", groupHead("Calls"), h("th.group", expiryName(chain.expiry)), groupHead("Puts")),
      h("tr", columnHeads(), h("th.strike", "Strike"), columnHeads()),
    ),
    h(
      "tbody",
      chain.rows.map((row) => h("tr", cells(row.call), h("th.strike", strike(row)), cells(row.put))),
    ),
  );
}

function instrumentTable(chain) {
  return h(
    "table.chain",
    { key: "instruments" },
    h("thead", h("tr", h("th.strike", "Instrument"), columnHeads())),
    h(
      "tbody",
      chain.instruments.map((each) => h("tr", h("th.strike", each.series), cells(each))),
    ),
  );
}

function expiries(chain) {
  const pick = (expiry) => choose({ expiry, offset: 0 });
  if (chain.expiries.length <= MOST_EXPIRY_TABS) {
    return tabs(
      chain.expiries.map((date) => [date, expiryName(date)]),
      chain.expiry,
      pick,
    );
  }
  return h(
    "select",
    {
      key: chain.class + chain.expiry,
      "aria-label": "Expiry",
      onchange: (event) => pick(event.target.value),
    },
    chain.expiries.map((date) =>
      h("option", { value: date, selected: date === chain.expiry }, expiryName(date)),
    ),
  );
}

function pager({ offset, total }) {
  const onchange = ({ target }) =>
    target.value && target.validity.valid && choose({ strike: Number(target.value) });
  const turn = (label, to, name) =>
    button(label, () => choose({ offset: to }), { disabled: to < 0 || to >= total, "aria-label": name });
  return h(
    "div.tabs",
    turn("‹", offset - PAGE, "Lower strikes"),
    h("span.dim", `${offset + 1}–${Math.min(offset + PAGE, total)} of ${total}`),
    turn("›", offset + PAGE, "Higher strikes"),
    h("input.strike", {
      type: "number",
      min: 0,
      max: 99_999,
      step: "any",
      placeholder: "Strike",
      "aria-label": "Go to strike",
      onchange,
    }),
  );
}

function reveal(chain, strike) {
  const at = chain.rows.findIndex((row) => Number(row.strike) >= strike);
  [...document.querySelectorAll("#chain tbody tr")].at(at)?.scrollIntoView({ block: "center" });
}

function draw(chain) {
  const { url, partition } = chosenClass();
  render(
    "chain",
    heading(
      chain.class,
      badge(chain.status),
      expiries(chain),
      chain.total > PAGE && pager(chain),
      spacer(),
      url && h("a", { href: url, rel: "noreferrer" }, `Operate it on partition ${partition}`),
      statusButtons(path`classes/${chain.class}`, chain.class, chain.status, "class"),
    ),
    h(
      "div.scroll",
      chain.rows.length > 0 && optionTable(chain),
      chain.instruments.length > 0 && instrumentTable(chain),
    ),
  );
}

poll(
  400,
  () => onPage("market")() && state.symbol,
  async () => {
    const { symbol, expiry, offset, strike } = state;
    const wanted = () => [state.symbol, state.expiry, state.offset, state.strike].join();
    const asked = wanted();
    const query = new URLSearchParams({
      expiry: expiry ?? "",
      offset,
      strike: strike?.toFixed(2) ?? "",
      limit: PAGE,
    });
    try {
      const chain = await get(path`classes/${symbol}/chain?` + query);
      if (asked !== wanted()) return;
      Object.assign(state, { offset: chain.offset, strike: null });
      const middle = chain.rows[Math.min(Math.floor(chain.rows.length / 2), ROWS_IN_SIGHT)];
      const first = middle?.call ?? middle?.put ?? chain.instruments[0];
      if (!state.series && first) choose({ series: first.series });
      draw(chain);
      if (strike !== null) reveal(chain, strike);
    } catch (error) {
      if (!error.status) throw error;
      if (error.code === "unknown-expiry") return choose({ expiry: null, offset: 0 });
      state.series = null; // so that its panel does not go on showing old prices
      render("chain", heading(symbol, badge("down")), empty(error.message));
    }
  },
);
