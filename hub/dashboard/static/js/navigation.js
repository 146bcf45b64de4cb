// How pages ask for another page, or for fresh data. `main.js` listens.

export function go(address) {
  history.pushState(null, "", address);
  dispatchEvent(new Event("popstate"));
}

export const refresh = () => dispatchEvent(new Event("refresh"));

export const currentQuery = () => Object.fromEntries(new URLSearchParams(location.search));
