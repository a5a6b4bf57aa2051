// Prices, times and symbols as a trader reads them. Arithmetic on prices is in whole cents.

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const OSI = /^(.{1,6})(\d\d)(\d\d)(\d\d)([CP])(\d{8})$/;
const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });

export const MECHANISMS = { pim: "PIM", solicit: "Solicitation", facilitate: "Facilitation", block: "Block" };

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

export function seriesName(symbol) {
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
