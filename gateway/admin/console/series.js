// The chosen series: its price chart, depth and trades.

import { get, path } from "./api.js";
import { chosenMember, ownSize } from "./blotter.js";
import { priceChart } from "./charts.js";
import { h, render } from "./dom.js";
import { count, millis, seriesName, timeOfDay } from "./format.js";
import { command } from "./notices.js";
import { badge, button, empty, heading, spacer, table } from "./parts.js";
import { onPage, poll, state } from "./state.js";
import { statusButtons } from "./status.js";
import { fillTicket } from "./ticket.js";

const LEVELS = 5;
const MOST_TRADES = 200;
const TRADES_LISTED = 40;
const MOST_QUOTES = 900;
const CORRECT = { title: "Bust this trade, or change its price", "aria-label": "Bust or adjust" };

// The exchange keeps no history of quotes, so the chart's band is what this page has seen.
let seen = { key: null, trades: [], quotes: [] };

function depth(series) {
  const most = Math.max(...[...series.bids, ...series.asks].map(([, size]) => size));
  const row = (kind, level, side) => {
    if (!level) return h("tr", h("td", { colspan: 2 }, "\u00a0"));
    const [price, size] = level;
    const own = ownSize(series.series, `${kind}s`, price);
    const attributes = {
      class: own && "mine",
      title: own && `${chosenMember()} shows ${count(own)} of ${count(size)}`,
      style: `--share: ${(100 * size) / most}%`,
      onclick: () => fillTicket({ side, price }),
    };
    const sizes = [own && h("span.own-size", count(own)), count(size)];
    return h(`tr.level.${kind}`, attributes, h("td.num", price), h("td.num.size", sizes));
  };
  const places = [...Array(LEVELS).keys()];
  return table(
    ["Price#", "Size#"],
    [
      places.toReversed().map((at) => row("ask", series.asks[at], "buy")),
      places.map((at) => row("bid", series.bids[at], "sell")),
    ],
  );
}

function parties({ incoming, resting }) {
  return incoming.side === "buy" ? [incoming.member, resting.member] : [resting.member, incoming.member];
}

async function correct({ trade_id: id, size, price }) {
  const answer = prompt(`Trade ${id}, ${size} at ${price}: type "bust", or a new price`)?.trim();
  if (!answer) return;
  if (answer.toLowerCase() === "bust") await command("POST", path`trades/${id}/bust`, {}, `Trade ${id} busted`);
  else await command("POST", path`trades/${id}/adjust`, { price: answer }, `Trade ${id} is now at ${answer}`);
  seen.trades = [];
}

function trades() {
  if (!seen.trades.length) return empty("No trades yet.");
  const rows = seen.trades.slice(0, TRADES_LISTED).map((trade) =>
    h(
      "tr",
      {
        key: trade.trade_id,
        class: trade.reason && parties(trade).includes(chosenMember()) && "mine",
        title: trade.reason && `${parties(trade).join(" bought from ")}: ${trade.reason}`,
      },
      h("td.dim", timeOfDay(trade.time)),
      h("td.num", trade.price),
      h("td.num", count(trade.size)),
      h("td", { class: trade.mechanism === "book" ? "dim" : "accent" }, trade.mechanism),
      state.session.signed_in && h("td", button("✎", () => correct(trade), { class: "link", ...CORRECT })),
    ),
  );
  return table(["Time", "Price#", "Size#", "How", ...(state.session.signed_in ? [""] : [])], rows);
}

const legend = () => [
  h("span.bid", "— bid"),
  h("span.ask", "— offer"),
  h("span.booked", "● book"),
  h("span.accent", "● other trades"),
];

function draw(series) {
  const name = seriesName(series.series);
  const away = Object.entries(series.away).map(([market, quote]) =>
    h("span", { class: quote.excluded && "excluded" }, `${market} ${quote.bid ?? "–"} × ${quote.ask ?? "–"}`),
  );
  render(
    "series",
    heading(
      name,
      badge(series.status),
      h("code.dim", series.series),
      h(
        "span",
        h("span.dim", "NBBO "),
        h("b.bid", series.national_bid ?? "–"),
        " × ",
        h("b.ask", series.national_ask ?? "–"),
      ),
      spacer(),
      statusButtons(path`series/${series.series}`, name, series.status, "series"),
    ),
    h(
      "div.series-body",
      h(
        "div.chart",
        priceChart(seen.trades.toReversed(), seen.quotes),
        h("footer", legend()),
        h("footer.dim", away.length > 0 && "Away:", away),
      ),
      h("div.depth", { "aria-label": "Depth" }, depth(series)),
      h("div.trades.scroll", { "aria-label": "Trades" }, trades()),
    ),
  );
}

poll(400, onPage("market"), async () => {
  const symbol = state.series;
  if (!symbol) return render("series", empty("Choose a series in the chain."));
  const key = `${symbol} ${state.session.signed_in}`;
  if (seen.key !== key) seen = { key, trades: [], quotes: [] };
  const after = seen.trades[0]?.trade_id ?? 0;
  const [series, fresh] = await Promise.all([
    get(path`series/${symbol}`),
    get(path`series/${symbol}/trades?limit=${after ? TRADES_LISTED : MOST_TRADES}&after=${after}`),
  ]);
  seen.trades = [...fresh.trades, ...seen.trades].slice(0, MOST_TRADES);
  const quote = { time: millis(series.time), bid: series.bid, ask: series.ask };
  seen.quotes = [...seen.quotes, quote].slice(-MOST_QUOTES);
  if (symbol === state.series) draw(series);
});
