import { byId } from "./dom.js";

export class Refusal extends Error {
  constructor(status, problem) {
    super(problem.detail ?? `The service answered ${status}.`);
    this.status = status;
    this.errors = problem.errors ?? [];
  }
}

const storedKey = () => sessionStorage.getItem("key");
let pendingKey = null;

/** Resolves to whether a key was entered. Calls that fail together share one dialog. */
export function askForKey(reason) {
  pendingKey ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    const finish = (entered) => {
      pendingKey = null;
      resolve(entered);
    };
    byId("key-reason").textContent = `${reason} It is kept until this tab closes.`;
    byId("key").value = "";
    byId("key-form").onsubmit = () => {
      sessionStorage.setItem("key", byId("key").value.trim());
      finish(true);
    };
    dialog.oncancel = () => finish(false);
    dialog.showModal();
  });
  return pendingKey;
}

export async function call(path, options = {}) {
  const key = storedKey();
  const headers = { ...options.headers, ...(key ? { Authorization: `Bearer ${key}` } : {}) };
  const reply = await fetch(path, { ...options, headers }).catch(() => {
    throw new Refusal(0, { detail: "The service does not answer. Is it still running?" });
  });
  if (reply.ok) return reply;
  if (reply.status === 401) {
    const reason = key ? "The service does not know that key." : "This service needs a key.";
    if (storedKey() !== key || (await askForKey(reason))) return call(path, options);
  }
  throw new Refusal(reply.status, await reply.json().catch(() => ({})));
}

export const getJson = async (path, options) => (await call(path, options)).json();

export const planPath = (id) => `v1/plans/${encodeURIComponent(id)}`;
