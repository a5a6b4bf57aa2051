// One class's quoters and settings, and what the operator may change of them.

import { get, path } from "./api.js";
import { chooseClass } from "./classes.js";
import { h, render } from "./dom.js";
import { command } from "./notices.js";
import { badge, button, empty, heading, spacer, table } from "./parts.js";
import { chosenClass, onPage, poll, state } from "./state.js";

const QUOTING_ROLES = ["market-maker", "sqt"];
const ADJUSTABLE = new Set(["autoex", "autoex_max", "improvement_ticks", "min_spread", "max_spread"]);

function quoterRow(listed, member) {
  const { wheel, absent } = listed.settings;
  const assigned = listed.quoters.includes(member);
  const toggle = (standing, on, label) => {
    const route = path`classes/${listed.class}/${standing}/${member}`;
    const onclick = (event) => {
      event.preventDefault();
      command(on ? "DELETE" : "PUT", route, null, `${member} is ${on ? "no longer" : "now"} ${label}`);
    };
    return h("label", h("input", { key: String(on), type: "checkbox", checked: on, onclick }), label);
  };
  const reenter = () =>
    command("POST", path`classes/${listed.class}/reenter/${member}`, null, `${member} may quote`);
  return h(
    "tr",
    { key: member },
    h("td", member, " ", member === listed.lead && badge("lead", "plain")),
    h(
      "td",
      h(
        "div.actions",
        member !== listed.lead && [
          absent && toggle("quoters", assigned, "assigned"),
          absent && assigned && toggle("presence", !absent.includes(member), "present"),
          wheel && assigned && toggle("wheel", wheel.includes(member), "on the wheel"),
        ],
        listed.stopped.includes(member) && [badge("risk limit", "halted"), button("Re-enter", reenter)],
      ),
    ),
  );
}

function settingRow(listed, name, value) {
  const adjust = (wanted) =>
    command("PATCH", path`classes/${listed.class}`, { [name]: wanted }, `${name} is ${wanted}`);
  const onchange = ({ target }) => adjust(typeof value === "number" ? Number(target.value) : target.value);
  let shown = String(value);
  if (ADJUSTABLE.has(name) && typeof value === "boolean")
    shown = button(value ? "Switch off" : "Switch on", () => adjust(!value));
  else if (ADJUSTABLE.has(name))
    shown = h("input", { key: String(value), value: String(value), "aria-label": name, onchange });
  return h("tr", { key: name }, h("td", h("code", name)), h("td.num", shown));
}

function details(listed) {
  // Where quoters can be assigned while running, those who could be are listed too.
  const able = state.members.filter(({ role }) => listed.settings.absent && QUOTING_ROLES.includes(role));
  const quoters = [...new Set([...listed.quoters, ...able.map(({ member }) => member)])].sort();
  const settings = Object.entries(listed.settings)
    .filter(([, value]) => !Array.isArray(value))
    .toSorted(([a], [b]) => ADJUSTABLE.has(b) - ADJUSTABLE.has(a));
  return [
    table(
      ["Quoter", ""],
      quoters.map((member) => quoterRow(listed, member)),
    ),
    table(
      ["Setting", "Value#"],
      settings.map(([name, value]) => settingRow(listed, name, value)),
    ),
  ];
}

poll(
  2000,
  () => onPage("specialist")() && chosenClass(),
  async () => {
    const { class: symbol, rules, url, partition } = chosenClass();
    const body = url
      ? empty(`${symbol} trades on partition ${partition}.`)
      : details(await get(path`classes/${symbol}`));
    const picker = h(
      "select",
      { key: symbol, "aria-label": "Class", onchange: (event) => chooseClass(event.target.value) },
      state.classes.map((each) => h("option", { selected: each.class === symbol }, each.class)),
    );
    render(
      "standing",
      heading("Class", picker, spacer(), rules && badge(rules, "plain")),
      h("div.scroll", { key: symbol }, body),
    );
  },
);
