// Calls to the hub. The browser sends the login's cookie; this module adds the CSRF token.

export class Problem extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** `me` is what `/v1/me` said of the caller, or null before login. */
export const session = { me: null, csrfToken: null, hasSignOn: false };

/** Tabs share the cookie, so each must hear of a login or logout, or it would show one caller's data as another's. */
export const otherTabs = new BroadcastChannel("login");

export const may = (permission) => session.me?.permissions.includes(permission) ?? false;

/** An address with a query, less the parameters that have no value. */
export function address(path, params = {}) {
  const query = new URLSearchParams(Object.entries(params).filter(([, value]) => value != null && value !== ""));
  return query.size ? `${path}?${query}` : path;
}

/** A page makes several reads at once, which an institution's rate limit may spread out. */
export async function get(path, params, tries = 5) {
  try {
    return await call("GET", address(path, params));
  } catch (problem) {
    if (problem.status !== 429 || tries === 1) throw problem;
    await new Promise((proceed) => setTimeout(proceed, 1000));
    return get(path, params, tries - 1);
  }
}

export const post = (path, body = {}) =>
  call("POST", path, { "Content-Type": "application/json" }, JSON.stringify(body));

export async function logIn(credential) {
  if (!/^[!-~]+$/.test(credential)) throw new Problem(401, "this is not a key or a token");
  await adopt(await call("POST", "/session", { Authorization: `Bearer ${credential}` }));
  otherTabs.postMessage("changed");
}

export const resume = async () => adopt(await get("/session"));

export async function logOut() {
  await adopt(await call("DELETE", "/session"));
  otherTabs.postMessage("changed");
}

async function adopt({ csrf_token, sso = false }) {
  session.hasSignOn = sso;
  session.csrfToken = csrf_token;
  session.me = csrf_token && (await get("/v1/me"));
}

async function call(method, url, headers = {}, body = undefined) {
  if (method !== "GET" && session.csrfToken) headers["X-CSRF-Token"] = session.csrfToken;
  const reply = await fetch(url, { method, headers, body, signal: AbortSignal.timeout(60_000) }).catch(() => {
    throw new Problem(0, "the hub does not answer");
  });
  const answer = await reply.json().catch(() => null);
  if (!reply.ok) throw new Problem(reply.status, answer?.detail ?? `the hub answered ${reply.status}`);
  return answer;
}
