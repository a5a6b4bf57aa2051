// The small pieces that every page is made of.

import { h } from "./dom.js";

export const badge = (word, kind = word) => h("span.badge", { class: kind }, word);

export const empty = (text) => h("p.empty", text);

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

export const heading = (title, ...rest) => h("header", h("h2", title), ...rest);

export const spacer = () => h("span.spacer");

/** A row of buttons of which one is pressed. A choice is a value, or [value, label]. */
export function tabs(choices, current, choose) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  return h(
    "div.tabs",
    pairs.map(([value, label]) =>
      button(label, () => choose(value), { key: value, "aria-pressed": String(value === current) }),
    ),
  );
}

/** A heading that ends in # belongs to a column of numbers. */
export function table(headings, rows) {
  const cell = (text) => h("th", { class: text.endsWith("#") && "num" }, text.replace(/#$/, ""));
  return h("table", h("thead", h("tr", headings.map(cell))), h("tbody", rows));
}

export const side = (word) => h("span", { class: word === "buy" ? "bid" : "ask" }, word);
