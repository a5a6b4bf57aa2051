// The strip of classes, across all partitions.

import { get } from "./api.js";
import { h, render } from "./dom.js";
import { button } from "./parts.js";
import { choose, chosenClass, poll, state } from "./state.js";

const MOST_SHOWN = 12;
let filter = "";

export const chooseClass = (symbol) => choose({ symbol, expiry: null, offset: 0, series: null });

function draw() {
  const matching = state.classes.filter((each) => each.class.toUpperCase().startsWith(filter));
  const oninput = (event) => {
    filter = event.target.value.trim().toUpperCase();
    draw();
  };
  render(
    "classes",
    state.classes.length > MOST_SHOWN &&
      h("input", { type: "search", placeholder: "Find a class", "aria-label": "Find a class", oninput }),
    matching.slice(0, MOST_SHOWN).map((each) => {
      const detail = [each.rules, each.partition, each.status !== "open" && each.status].filter(Boolean);
      const label = [
        h("i.dot", { class: each.status }),
        h("b", each.class),
        h("span.dim", detail.join(" · ")),
      ];
      const pressed = String(each.class === state.symbol);
      return button(label, () => chooseClass(each.class), { key: each.class, "aria-pressed": pressed });
    }),
    matching.length > MOST_SHOWN && h("span.dim", `and ${matching.length - MOST_SHOWN} more`),
  );
}

poll(
  2000,
  () => true,
  async () => {
    if (state.classes.length) draw();
    state.classes = (await get("classes")).classes;
    if (!chosenClass() && state.classes.length) chooseClass(state.classes[0].class);
    draw();
  },
);
