// The two charts, as SVG. Marks are placed in percentages, so a chart fills any panel without stretching text.

import { h } from "./dom.js";
import { cents, dollars, millis, timeOfDay } from "./format.js";
import { empty } from "./parts.js";

const LEAST_SPAN_MS = 20_000;
const MOST_SPAN_MS = 15 * 60_000;

const percent = (share) => `${(100 * share).toFixed(2)}%`;

/** A step of 1, 2 or 5 times a power of ten that cuts `range` into about four. */
function roundStep(range) {
  const power = 10 ** Math.floor(Math.log10(Math.max(range / 4, 1)));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => range / step <= 5);
}

function gridLines(low, high, y, label) {
  const step = roundStep(high - low);
  const lines = [];
  for (let value = Math.ceil(low / step) * step; value <= high; value += step) {
    const at = percent(y(value));
    lines.push(
      h("line.grid", { x1: 0, x2: "100%", y1: at, y2: at }),
      h("text.axis", { x: "100%", y: at, dx: 6, dy: 4 }, label(value)),
    );
  }
  return lines;
}

function stepLine(kind, quotes, x, y) {
  let shape = "";
  quotes.forEach((quote, at) => {
    const before = quotes[at - 1]?.[kind];
    if (before) shape += `H${x(quote.time)}`;
    if (quote[kind])
      shape += before ? `V${y(cents(quote[kind]))}` : `M${x(quote.time)} ${y(cents(quote[kind]))}`;
  });
  return h(`path.${kind}`, { d: shape });
}

/** Trades as dots, over the bid and offer. Both are oldest first, and the last quote is the present. */
export function priceChart(allTrades, quotes) {
  const end = quotes.at(-1).time;
  const trades = allTrades.filter((trade) => end - millis(trade.time) <= MOST_SPAN_MS);
  const prices = [
    ...trades.map((trade) => trade.price),
    ...quotes.flatMap((quote) => [quote.bid, quote.ask]),
  ];
  const amounts = prices.filter(Boolean).map(cents);
  if (!amounts.length) return empty("No quotes or trades to chart yet.");
  const margin = Math.max(2, (Math.max(...amounts) - Math.min(...amounts)) / 10);
  const [low, high] = [Math.max(0, Math.min(...amounts) - margin), Math.max(...amounts) + margin];
  const start = Math.min(end - LEAST_SPAN_MS, quotes[0].time, ...trades.map((trade) => millis(trade.time)));
  const x = (time) => Math.min(1, (time - start) / (end - start));
  const y = (amount) => (high - amount) / (high - low);
  const points = trades.map((trade) => [x(millis(trade.time)), y(cents(trade.price))]);
  const dot = (trade, at) =>
    h(
      "circle",
      {
        class: trade.mechanism === "book" ? "book" : "other",
        cx: percent(points[at][0]),
        cy: percent(points[at][1]),
        r: Math.min(6, 2 + Math.log10(trade.size)),
      },
      h("title", `${timeOfDay(trade.time)}: ${trade.size} at ${trade.price}, ${trade.mechanism}`),
    );
  return h(
    "svg.plot",
    { role: "img", "aria-label": "Price chart" },
    gridLines(low, high, y, dollars),
    h(
      "svg",
      { viewBox: "0 0 1 1", preserveAspectRatio: "none" },
      points.length > 1 && h("path.traded", { d: `M${points.join("L")}` }),
      stepLine("bid", quotes, x, y),
      stepLine("ask", quotes, x, y),
    ),
    trades.map(dot),
    ["start", "middle", "end"].map((anchor, at) =>
      h(
        "text.axis",
        { x: percent(at / 2), y: "100%", dy: 16, "text-anchor": anchor },
        timeOfDay(start + ((end - start) * at) / 2),
      ),
    ),
  );
}

/** Bars of { label, value }, the values in percent. */
export function barChart(bars, name) {
  const high = Math.max(...bars.map((bar) => bar.value), 1) * 1.15;
  const y = (value) => 1 - value / high;
  const width = 1 / Math.max(bars.length, 5);
  return h(
    "svg.plot",
    { role: "img", "aria-label": name },
    gridLines(0, high, y, (value) => `${value}%`),
    bars.map(({ label, value }, at) => {
      const middle = { x: percent((at + 0.5) * width), "text-anchor": "middle" };
      const box = { x: percent((at + 0.15) * width), width: percent(0.7 * width) };
      return [
        h(
          "rect.bar",
          { ...box, y: percent(y(value)), height: percent(value / high) },
          h("title", `${label}: ${value}%`),
        ),
        h("text.value", { ...middle, y: percent(y(value)), dy: -5 }, `${value.toFixed(1)}%`),
        h("text.axis", { ...middle, y: "100%", dy: 16 }, label),
      ];
    }),
  );
}
