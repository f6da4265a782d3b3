// The token stays in this tab's storage and travels only in a header, never in a URL or cookie.
const TOKEN_KEY = "heatshift-token";
const PATIENCE_MS = 20000;

export class Refused extends Error {}
export class SignedOut extends Error {}

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);
export const forgetToken = () => sessionStorage.removeItem(TOKEN_KEY);

async function send(path, method, body) {
  const token = sessionStorage.getItem(TOKEN_KEY) ?? "";
  if (!/^[ -~]+$/.test(token)) throw new SignedOut();
  const response = await fetch(`api/v1/${path}`, {
    method,
    headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if ([401, 403].includes(response.status)) throw new SignedOut();
  if (!response.ok) throw new Refused((await response.json()).detail);
  return response;
}

export const call = async (path, method = "GET", body = undefined) =>
  (await send(path, method, body)).json();

// A plain link could not carry the token.
export async function download(path, name) {
  const href = URL.createObjectURL(await (await send(path, "GET")).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), PATIENCE_MS);
}
