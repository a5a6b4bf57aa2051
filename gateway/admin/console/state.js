// What the user has chosen, what the pages share, and the polling that keeps them current.

export const state = {
  page: "market",
  session: { signed_in: false },
  manualClock: false,
  classes: [],
  members: [],
  symbol: null, // of the chosen class, like its expiry and page of strikes
  expiry: null,
  offset: 0,
  strike: null, // one to turn to
  series: null,
  picking: false, // whether a click on a price in the chain adds a leg
  legs: [], // of the strategy ticket: each a series and its ratio
  auctions: [], // running
  followed: null, // an auction that the user started, picked or joined; otherwise the latest is shown
};

const pollers = [];

export const chosenClass = () => state.classes.find((each) => each.class === state.symbol);

export function choose(changes) {
  Object.assign(state, changes);
  refresh();
}

export function refresh() {
  for (const poller of pollers) poller.now();
}

/**
 * Runs `task` every `ms` while `wanted()`, one run at a time, so that a slow exchange is asked less often.
 * A tab in the background asks nothing.
 */
export function poll(ms, wanted, task) {
  let timer = null;
  let running = false;
  let again = false;
  async function now() {
    again = running;
    if (running) return;
    clearTimeout(timer);
    running = true;
    try {
      if (!document.hidden && wanted()) await task();
    } catch (error) {
      // The header's own poll tells the user when the exchange is away.
      console.warn(error);
    }
    running = false;
    timer = setTimeout(now, again ? 0 : ms);
  }
  pollers.push({ now });
}

export const onPage = (page) => () => state.page === page && (page === "market" || state.session.signed_in);
