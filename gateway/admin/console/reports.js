// The reports. Each reads the journal, so it runs when asked for and is never polled.

import { get, save } from "./api.js";
import { barChart } from "./charts.js";
import { h, render } from "./dom.js";
import { notify } from "./notices.js";
import { button, empty, heading, spacer, table, tabs } from "./parts.js";
import { onPage, poll, state } from "./state.js";

const KINDS = { pilot: "PIM pilot", quoting: "Quoting", surveillance: "Surveillance", trades: "Trades" };
const LISTS = new Set(["surveillance", "trades"]);
const MOST_ROWS = 500;
const LONGEST_UNBROKEN = 30; // a time, to the nanosecond
const MOST_BARS = 24;
const IMPROVEMENT_FIGURE = 8;

// The audit trail has too many columns for a screen. The rest are in each row's tooltip, and in the CSV.
const TRADE_COLUMNS = `time trade_id series price quantity mechanism reason
  buy_member buy_clordid sell_member sell_clordid`.split(/\s+/);

const view = { kind: null, month: "", member: "", measure: "trades", report: null, problem: null, asked: 0 };
let reading = null;

function route(options) {
  const filters = Object.entries({ month: view.month, member: view.member }).filter(([, value]) => value);
  const query = new URLSearchParams([...Object.entries(options), ...filters]);
  return `reports/${view.kind}?${query}`;
}

async function run(changes) {
  const asked = view.asked + 1;
  Object.assign(view, changes, { report: null, problem: null, asked });
  draw();
  await reading; // the exchange refuses a third report at once, so quick clicks wait their turn
  if (asked !== view.asked) return;
  reading = get(route(LISTS.has(view.kind) ? { last: MOST_ROWS } : {})).then(
    (report) => ({ report }),
    (error) => ({ problem: error.message }),
  );
  const answer = await reading;
  if (asked === view.asked) Object.assign(view, answer);
  draw();
}

async function download() {
  try {
    await save(route({ format: "csv" }), `${view.kind}.csv`);
  } catch (error) {
    notify(error.message, "bad");
  }
}

function improvement(figures) {
  const all = figures.filter(
    (row) => row.figure === IMPROVEMENT_FIGURE && row.measure === view.measure && row.value !== null,
  );
  const month = all.at(-1)?.month;
  const bars = all
    .filter((row) => row.month === month)
    .map((row) => ({ label: row.group, value: row.value }));
  const rest = bars.splice(MOST_BARS);
  if (rest.length) bars.push({ label: "others", value: rest.reduce((sum, bar) => sum + bar.value, 0) });
  const measure = (wanted) => {
    view.measure = wanted;
    draw();
  };
  return h(
    "div.improvement",
    h(
      "div.line",
      h("h3", "Price improvement"),
      month && h("span.dim", `Share of PIM ${view.measure} by dollars better than the NBBO, ${month}`),
      spacer(),
      tabs(["trades", "contracts"], view.measure, measure),
    ),
    bars.length ? h("div.chart", barChart(bars, "Price improvement")) : empty("No PIM has traded yet."),
  );
}

function pilotTable(figures) {
  const amount = ({ value, unit }) =>
    value === null ? "–" : unit === "percent" ? `${value}%` : unit === "dollars" ? `$${value}` : value;
  const rows = figures.map((row, at) => {
    const first = figures[at - 1]?.figure !== row.figure || figures[at - 1].month !== row.month;
    return h(
      "tr",
      h("td.dim", first && row.month),
      h("td.why", first && `${row.figure}. ${row.name}`),
      h("td", row.group),
      h("td.dim", row.measure),
      h("td.num", amount(row)),
      h("td.num.dim", row.count !== null && `${row.count} of ${row.of}`),
    );
  });
  return table(["Month", "Figure", "Group", "Measure", "Value#", "From#"], rows);
}

function anyTable(name, rows) {
  const words = (key) => key.replaceAll("_", " ");
  const title = h(
    "h3",
    words(name),
    rows.length >= MOST_ROWS && h("span.dim", ` (${MOST_ROWS} rows; the CSV has all)`),
  );
  if (!rows.length) return [title, empty("Nothing to report.")];
  const keys = view.kind === "trades" ? TRADE_COLUMNS : Object.keys(rows[0]);
  const numeric = new Set(keys.filter((key) => rows.some((row) => typeof row[key] === "number")));
  const text = (value) => [value ?? ""].flat().join(", ");
  const kind = (key, value) => (numeric.has(key) ? "num" : text(value).length > LONGEST_UNBROKEN && "long");
  const cell = (row, key) => h("td", { class: kind(key, row[key]) }, text(row[key]));
  const whole = (row) =>
    Object.entries(row)
      .map(([key, value]) => `${words(key)}: ${text(value)}`)
      .join("\n");
  const shown = (LISTS.has(view.kind) ? rows.toReversed() : rows).slice(0, MOST_ROWS);
  const headings = keys.map((key) => words(key) + (numeric.has(key) ? "#" : ""));
  return [
    title,
    table(
      headings,
      shown.map((row) =>
        h(
          "tr",
          { title: view.kind === "trades" && whole(row) },
          keys.map((key) => cell(row, key)),
        ),
      ),
    ),
  ];
}

function body({ report, problem }) {
  if (!report) return empty(problem ?? "Reading the journal…");
  if (report.report === "pilot") return [improvement(report.figures), pilotTable(report.figures)];
  return Object.entries(report).map(([name, rows]) => Array.isArray(rows) && anyTable(name, rows));
}

function draw() {
  render(
    "report",
    heading(
      "Reports",
      tabs(Object.entries(KINDS), view.kind, (kind) => run({ kind })),
      spacer(),
      h(
        "select",
        { "aria-label": "Report on member", onchange: (event) => run({ member: event.target.value }) },
        h("option", { value: "" }, "All members"),
        state.members.map(({ member }) => h("option", { key: member, value: member }, member)),
      ),
      h("input", {
        placeholder: "Month: 2030-01",
        "aria-label": "Month",
        onchange: (event) => run({ month: event.target.value.trim() }),
      }),
      button("Refresh", () => run()),
      button("Download CSV", download),
    ),
    h("div.scroll", { key: view.asked }, body(view)),
  );
}

poll(
  1000,
  () => onPage("reports")() && !view.kind,
  () => run({ kind: "pilot" }),
);
