// Sends the operator's commands, and says how each went.

import { call } from "./api.js";
import { h } from "./dom.js";
import { refresh } from "./state.js";

const SHOWN_MS = 6000;
const MOST_SHOWN = 3;

export function notify(text, kind = "good") {
  const notices = document.getElementById("notices");
  const notice = h("p", { class: kind, onclick: () => notice.remove() }, text);
  notices.append(notice);
  if (notices.children.length > MOST_SHOWN) notices.firstChild.remove();
  setTimeout(() => notice.remove(), SHOWN_MS);
}

/** `done` is the text for success, or a function from the answer to that text. */
export async function command(method, route, body, done) {
  try {
    const answer = await call(method, route, body);
    notify(typeof done === "function" ? done(answer) : done);
    return answer;
  } catch (error) {
    notify(error.status ? `Refused: ${error.message}` : "No answer: check whether it took effect", "bad");
    return null;
  } finally {
    refresh();
  }
}

export function describeOrder(order) {
  const fills = order.filled ? `, ${order.filled} filled at ${order.average_price}` : "";
  const place = order.place === "book" ? "on the book" : `in ${order.place}`;
  const rest = order.leaves ? `, ${order.leaves} ${place}` : order.text ? `, cancelled: ${order.text}` : "";
  return `Order ${order.order_id}: ${order.side} ${order.quantity} at ${order.price ?? "market"}${fills}${rest}`;
}
