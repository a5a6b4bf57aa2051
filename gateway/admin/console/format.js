// Prices, times and symbols as a trader reads them. Arithmetic on prices is in whole cents.

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const OSI = /^(.{1,6})(\d\d)(\d\d)(\d\d)([CP])(\d{8})$/;
const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });

export const MECHANISMS = { pim: "PIM", solicit: "Solicitation", facilitate: "Facilitation", block: "Block" };

export const AUCTIONS = { ...MECHANISMS, exposure: "Exposure" };

export const CROSSES = { ...MECHANISMS, customer: "Customer cross", qcc: "QCC" };

export const cents = (price) => Number(price.replace(".", ""));

export function dollars(amount) {
  const size = Math.abs(amount);
  return `${amount < 0 ? "-" : ""}${Math.floor(size / 100)}.${String(size % 100).padStart(2, "0")}`;
}

export const count = (number) => (number ? number.toLocaleString("en-US") : "");

export const millis = (time) => Date.parse(time);

export const timeOfDay = (time) => (Number.isNaN(+new Date(time)) ? "" : CLOCK.format(new Date(time)));

export function expiryName(date) {
  const [year, month, day] = date.split("-");
  return `${Number(day)} ${MONTHS[month - 1]} ${year.slice(-2)}`;
}

export const strategySymbol = (legs) => legs.map(([series, ratio]) => `${ratio}x${series}`).join("_");

/** What a trader calls these legs, each a series and a ratio. */
export function strategyName(picked) {
  const legs = picked
    .map(([series, ratio]) => ({ ratio, right: OSI.exec(series)?.[5], ...placeOf(series) }))
    .sort((a, b) => a.strike - b.strike || (a.right < b.right ? 1 : -1));
  const all = (name) => new Set(legs.map((leg) => leg[name])).size === 1;
  const shape = legs.map((leg) => leg.ratio * Math.sign(legs[0].ratio)).join(" ");
  const gaps = legs.slice(1).map((leg, at) => leg.strike - legs[at].strike);
  if (shape === "1 -1" && all("right")) return all("expiry") ? "Vertical" : all("strike") ? "Calendar" : "Diagonal";
  if (!all("expiry")) return "Spread";
  if (shape === "1 1" && !all("right")) return all("strike") ? "Straddle" : "Strangle";
  if (shape === "1 -2 1" && all("right") && gaps[0] === gaps[1]) return "Butterfly";
  if (shape === "1 -1 -1 1" && all("right")) return "Condor";
  if (shape === "1 -1 -1 1" && legs.map((leg) => leg.right).join("") === "PPCC")
    return gaps[1] ? "Iron condor" : "Iron butterfly";
  return "Spread";
}

export function seriesName(symbol) {
  const parts = symbol.split("_").map((part) => /^(-?\d+)x(.+)$/.exec(part));
  if (parts.length > 1 && parts.every(Boolean)) {
    const legs = parts.map(([, ratio, series]) => [series, Number(ratio)]);
    return `${strategyName(legs)} ${legs.map(([series]) => placeOf(series).strike).join("/")}`;
  }
  const match = OSI.exec(symbol);
  if (!match) return symbol;
  const [, root, year, month, day, right, strike] = match;
  return `${root} ${expiryName(`${year}-${month}-${day}`)} ${strike / 1000} ${right === "C" ? "call" : "put"}`;
}

/** Where the chain shows a series. */
export function placeOf(symbol) {
  const match = OSI.exec(symbol);
  return match && { expiry: `20${match[2]}-${match[3]}-${match[4]}`, strike: match[6] / 1000 };
}
