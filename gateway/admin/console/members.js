// The members: their sessions, their FIX messages, and their live orders.

import { get, path } from "./api.js";
import { h, render } from "./dom.js";
import { count, seriesName } from "./format.js";
import { isPaused, messageControls, messages } from "./messages.js";
import { command, describeOrder } from "./notices.js";
import { badge, button, empty, heading, side, spacer, table, tabs } from "./parts.js";
import { onPage, poll, refresh, state } from "./state.js";

const FAULTS = [
  ["Drop connection", "drop-connection", null],
  ["Skip 5 numbers", "skip-sequence", { count: 5 }],
  ["Delay reports 2 s", "delay-reports", { ms: 2000 }],
  ["End the delay", "delay-reports", { ms: 0 }],
  ["Refuse next order", "refuse-next-order", null],
];

const view = { member: null, tab: "messages" };

function change(changes) {
  Object.assign(view, changes);
  refresh();
}

const connection = (member) => (member.logged_on ? badge("logged on", "open") : badge("offline", "plain"));

function memberRow(member) {
  const onclick = () => change({ member: member.member });
  return h(
    "tr.pick",
    { key: member.member, class: member.member === view.member && "chosen", onclick },
    h("td", button(member.member, null, { class: "link" })),
    h("td.dim", member.role),
    h("td", connection(member), member.killed && badge("killed", "halted")),
    h("td.num", count(member.next_in)),
    h("td.num", count(member.next_out)),
    h("td.num", count(member.live_orders)),
  );
}

async function liveOrders(member) {
  const { orders } = await get(path`members/${member}/orders`);
  const row = (order) =>
    h(
      "tr",
      { key: order.order_id },
      h("td", h("code", order.client_id)),
      h("td", seriesName(order.series)),
      h("td", side(order.side)),
      h("td.num", order.price ?? "market"),
      h("td.num", `${order.leaves} of ${order.quantity}`),
      h("td.dim", `${order.capacity}, ${order.tif}, ${order.place}`),
      h(
        "td",
        button("Cancel", () => command("DELETE", path`orders/${order.order_id}`, null, describeOrder)),
      ),
    );
  if (!orders.length) return empty("No live orders.");
  return table(["ClOrdID", "Series", "Side", "Price#", "Left#", "Terms", ""], orders.map(row));
}

function killSwitch({ member, killed }) {
  if (killed)
    return button("Restore", () =>
      command("POST", path`members/${member}/restore`, null, `${member} may trade`),
    );
  const kill = () =>
    confirm(`Cancel all orders and quotes of ${member}, and refuse new ones?`) &&
    command("POST", path`members/${member}/kill`, null, `${member} is stopped`);
  return button("Kill switch", kill, { class: "danger" });
}

function faults({ member }) {
  const inject = (label, fault, body) => () =>
    command("POST", path`faults/members/${member}/${fault}`, body, `${member}: ${label}`);
  return h(
    "div.actions.bar",
    h("span.dim", "Faults"),
    FAULTS.map((fault) => button(fault[0], inject(...fault))),
  );
}

poll(1000, onPage("members"), async () => {
  const members = (await get("members")).members.toSorted((a, b) => b.logged_on - a.logged_on);
  const member = members.find((each) => each.member === view.member) ?? members[0];
  view.member = member.member;
  render(
    "member-list",
    heading(
      "Members",
      h("span.dim", `${members.filter((each) => each.logged_on).length} of ${members.length} logged on`),
    ),
    h(
      "div.scroll",
      table(["Member", "Role", "Session", "Next in#", "Next out#", "Orders#"], members.map(memberRow)),
    ),
  );
  const body = await (view.tab === "messages" ? messages : liveOrders)(member.member);
  render(
    "member",
    heading(
      member.member,
      connection(member),
      member.logged_on && h("span.dim", `${member.version} from ${member.remote}`),
      view.tab === "messages" && isPaused() && badge("paused", "pre-open"),
      spacer(),
      tabs(
        [
          ["messages", "Messages"],
          ["orders", "Live orders"],
        ],
        view.tab,
        (tab) => change({ tab }),
      ),
      member.logged_on &&
        button("Disconnect", () =>
          command("POST", path`members/${member.member}/disconnect`, null, `${member.member} is disconnected`),
        ),
      killSwitch(member),
    ),
    state.session.faults && faults(member),
    view.tab === "messages" && messageControls(member.member),
    h("div.scroll", { key: `${member.member} ${view.tab}` }, body),
  );
});
