// Requests to Leadline. A failure is an Error whose message is fit to show; `status` is set if Leadline answered.

async function request(path, options, timeoutMs) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs);
  let response, body;
  try {
    response = await fetch(`api/${path}`, { ...options, signal: abort.signal, cache: "no-store" });
    body = await response.text();
  } catch {
    throw new Error("Leadline did not answer. Check the Wi-Fi, and watch the state before you try again.");
  } finally {
    clearTimeout(timer);
  }
  if (response.ok) return JSON.parse(body);
  const explained = response.headers.get("Content-Type")?.startsWith("application/json");
  const message = explained ? JSON.parse(body).error : `Leadline failed with error ${response.status}`;
  throw Object.assign(new Error(message), { status: response.status });
}

export function get(path, query = {}, timeoutMs = 20_000) {
  return request(`${path}?${new URLSearchParams(query)}`, {}, timeoutMs);
}

export function post(path, body, timeoutMs = 35_000) {
  return request(path, { method: "POST", headers: { "X-Leadline": "1" }, body }, timeoutMs);
}
