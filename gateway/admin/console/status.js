// The operator's buttons for opening, halting and closing a class or a series.

import { h } from "./dom.js";
import { command } from "./notices.js";
import { button } from "./parts.js";
import { chosenClass, state } from "./state.js";

const MOVES = [
  ["open", "Open", "open"],
  ["halt", "Halt", "halted"],
  ["close", "Close", "closed"],
];

export function statusButtons(route, name, current, what) {
  if (!state.session.signed_in || chosenClass()?.url) return null;
  const move = (action, status) => () => {
    if (action === "close" && !confirm(`Close ${name}? Its day orders and quotes will expire.`)) return;
    command("POST", `${route}/${action}`, null, `${name} is ${status}`);
  };
  return h(
    "div.actions",
    MOVES.map(([action, label, status]) =>
      button(label, move(action, status), { disabled: status === current, "aria-label": `${label} ${what}` }),
    ),
  );
}
