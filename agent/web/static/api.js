// Requests to Leadline. A failure is an Error whose message is fit to show; `status` is set if Leadline answered.
import { recall } from "./stored.js";

const JOB_POLL_MS = 1000;

async function request(path, options, timeoutMs) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs);
  const session = recall("session");
  const headers = { ...options.headers, ...(session && { Authorization: `Bearer ${session}` }) };
  let response, body;
  try {
    response = await fetch(`api/${path}`, { ...options, headers, signal: abort.signal, cache: "no-store" });
    body = await response.text();
  } catch {
    throw new Error("Leadline did not answer. Check the Wi-Fi, and watch the state before you try again.");
  } finally {
    clearTimeout(timer);
  }
  if (response.ok) return JSON.parse(body);
  const explained = response.headers.get("Content-Type")?.startsWith("application/json");
  const { error, needs } = explained ? JSON.parse(body) : { error: `Leadline failed with error ${response.status}` };
  throw Object.assign(new Error(error), { status: response.status, needs });
}

export function get(path, query = {}, timeoutMs = 20_000) {
  return request(`${path}?${new URLSearchParams(query)}`, {}, timeoutMs);
}

export function post(path, body, timeoutMs = 35_000) {
  return request(path, { method: "POST", headers: { "X-Leadline": "1" }, body }, timeoutMs);
}

export const postJson = (path, value) => post(path, JSON.stringify(value));

/** The result of a job that Leadline works on for longer than a request may take. */
export async function finished(job) {
  for (;;) {
    const { busy, error, result } = await get(job);
    if (error) throw new Error(error);
    if (result) return result;
    if (!busy) throw new Error("Leadline has restarted: try again");
    await new Promise((resolve) => setTimeout(resolve, JOB_POLL_MS));
  }
}

/** A link or a tile cannot send the session, so its address carries a ticket. */
export const ticketed = (url, ticket) => (ticket ? `${url}?ticket=${ticket}` : url);
