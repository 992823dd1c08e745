// Calls to the service. Addresses are relative, so that the page works under a proxy's prefix.

import { byId, pause } from "./dom.js";
import { askForKey, storedKey } from "./key.js";

const NO_ANSWER = 0;
const OUTAGES = [NO_ANSWER, 502, 503, 504];
const SERVER_ERROR = 500;
const SERVER_ERROR_TRIES = 3;

export class Refusal extends Error {
  constructor(status, problem) {
    super(problem.detail ?? `The service answered ${status}.`);
    this.status = status;
    this.errors = problem.errors ?? [];
    this.unanswered = OUTAGES.includes(status) && !problem.code;
  }
}

/** The reply's body, as a Blob. */
export async function call(path, options = {}) {
  const key = storedKey();
  const headers = { ...options.headers, ...(key ? { Authorization: `Bearer ${key}` } : {}) };
  let reply, body;
  try {
    reply = await fetch(path, { ...options, headers });
    body = await reply.blob();
  } catch {
    throw new Refusal(NO_ANSWER, { detail: "The service does not answer. Is it still running?" });
  }
  if (reply.ok) return body;
  if (reply.status === 401) {
    const reason = key ? "The service does not know that key." : "This service needs a key.";
    if (storedKey() !== key || (await askForKey(reason))) return call(path, options);
  }
  throw new Refusal(reply.status, await parsed(body).catch(() => ({})));
}

const parsed = async (body) => JSON.parse(await body.text());

const retrying = new Set();

/** Plans outlive a restart of the service, so a read waits one out, until `signal` calls it off. */
export async function get(path, signal) {
  const attempt = Symbol(path);
  let serverErrors = 0;
  try {
    for (let delay = 250; ; delay = Math.min(delay * 2, 3000)) {
      try {
        return await call(path, { signal });
      } catch (error) {
        signal?.throwIfAborted();
        const mayPass = error.status === SERVER_ERROR && ++serverErrors < SERVER_ERROR_TRIES;
        if (!mayPass && !OUTAGES.includes(error.status)) throw error;
      }
      retrying.add(attempt);
      byId("away").hidden = false;
      await pause(delay);
    }
  } finally {
    retrying.delete(attempt);
    byId("away").hidden = !retrying.size;
  }
}

export async function getJson(path, signal) {
  const value = await parsed(await get(path, signal));
  signal?.throwIfAborted();
  return value;
}

export const post = async (path, body, headers) =>
  parsed(await call(path, { method: "POST", body, headers }));

export const createPlan = (request) =>
  post("v1/plans", JSON.stringify(request), { "Content-Type": "application/json" });

export const planPath = (id) => `v1/plans/${encodeURIComponent(id)}`;
