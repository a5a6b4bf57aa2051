// Calls the exchange. The token lives in this tab's session storage, and leaves only in a header.

export class ApiError extends Error {
  constructor(status, body) {
    super(body.error);
    this.status = status;
    this.code = body.code;
  }
}

export function setToken(token) {
  if (token) sessionStorage.setItem("token", token);
  else sessionStorage.removeItem("token");
}

/** Takes the token from a sign-in link, and takes it out of the address bar and the history. */
export function takeTokenFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  setToken(token);
  history.replaceState(null, "", location.pathname);
}

/** A template tag: path`series/${symbol}` escapes what it is given. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

async function request(method, route, body) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(`api/${route}`, {
    method,
    headers: token && /^[ -~]+$/.test(token) ? { Authorization: `Bearer ${token}` } : {},
    body: body && JSON.stringify(body),
    signal: /^reports\/|\/explain$/.test(route) ? null : AbortSignal.timeout(10_000),
  });
  if (!response.ok) throw new ApiError(response.status, await response.json());
  return response;
}

/** Saves a route's answer as a file. A plain link could not send the token. */
export async function save(route, name) {
  const href = URL.createObjectURL(await (await request("GET", route)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}

export const call = async (method, route, body) => (await request(method, route, body)).json();

export const get = (route) => call("GET", route);
