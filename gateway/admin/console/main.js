// The frame of the console: its pages, the clock and signing in.

import { get, setToken, takeTokenFromLink } from "./api.js";
import { h, render } from "./dom.js";
import { timeOfDay } from "./format.js";
import { command, notify } from "./notices.js";
import { badge, button, tabs } from "./parts.js";
import { choose, poll, refresh, state } from "./state.js";
import "./auctions.js";
import "./blotter.js";
import "./chain.js";
import "./classes.js";
import "./members.js";
import "./queues.js";
import "./reports.js";
import "./series.js";
import "./standing.js";
import "./ticket.js";

const PAGES = { market: "Market", members: "Members", specialist: "Specialist", reports: "Reports" };

function drawFrame() {
  const shown = state.page === "market" || state.session.signed_in ? state.page : "locked";
  for (const main of document.querySelectorAll("main")) main.hidden = main.id !== shown;
  render(
    "pages",
    tabs(Object.entries(PAGES), state.page, (page) => (location.hash = page)),
  );
  const field = h("input", {
    type: "password",
    name: "token",
    placeholder: "Token",
    autocomplete: "off",
    "aria-label": "Token",
  });
  render(
    "sign-in",
    state.session.signed_in
      ? [badge("operator", "open"), button("Sign out", signOut)]
      : h("form", { onsubmit: signIn }, field, h("button", "Sign in")),
  );
}

async function signIn(event) {
  event.preventDefault();
  setToken(event.target.elements.token.value.trim());
  await checkSession();
  if (!state.session.signed_in) notify("That is not the token", "bad");
}

function signOut() {
  setToken(null);
  location.reload(); // so that no member's data stays in the page
}

async function checkSession() {
  const session = await get("session");
  const changed = session.signed_in !== state.session.signed_in;
  state.session = session;
  drawFrame();
  if (changed) refresh();
}

function drawClock(clock) {
  const advance = (label, body) =>
    button(label, () => command("POST", "clock/advance", body, "Clock advanced"));
  render(
    "clock",
    state.session.partition && badge(`partition ${state.session.partition}`, "plain"),
    h("span.dim", `Trading day ${clock.date}`),
    h("time", timeOfDay(clock.time)),
    clock.manual && badge("manual clock", "pre-open"),
    clock.manual && state.session.signed_in && [advance("+1 s", { ms: 1000 }), advance("Run timers", {})],
  );
}

function showTrouble(text) {
  const banner = document.getElementById("link-state");
  banner.hidden = !text;
  banner.textContent = text;
  document.body.classList.toggle("stale", Boolean(text));
}

function followAddress() {
  takeTokenFromLink();
  const page = location.hash.slice(1);
  choose({ page: Object.hasOwn(PAGES, page) ? page : "market" });
  drawFrame();
}

poll(
  1000,
  () => true,
  async () => {
    try {
      await checkSession();
      const clock = await get("clock");
      state.manualClock = clock.manual;
      drawClock(clock);
      showTrouble("");
    } catch (error) {
      showTrouble(
        `${error.status ? error.message : "The exchange does not answer"}. These figures are stale.`,
      );
    }
  },
);

addEventListener("hashchange", followAddress);
document.addEventListener("visibilitychange", refresh);
followAddress();
