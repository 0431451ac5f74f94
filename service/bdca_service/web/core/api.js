// Calls to the public API. Paths are relative, so that the page works under a proxy's prefix.

import { askForKey, currentKey } from "./api-key.js";

class ApiError extends Error {
  /** `status` is 0 when there was no answer. */
  constructor(detail, status, code) {
    super(detail);
    [this.status, this.code] = [status, code];
  }

  /** Whether the fault lies outside the request, so that the same one may succeed later. */
  get isTemporary() {
    return [0, 401, 429, 502, 503, 504].includes(this.status);
  }
}

/** Resolves to what `read` makes of the answer, which by default is its JSON. */
async function send(path, options = {}, read = (answer) => answer.json()) {
  const { query = {}, json, requestKey, apiKey, ...rest } = options;
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  const unanswered = async () => {
    rest.signal?.throwIfAborted();
    // A browser refuses to read a file that has been saved anew since it was chosen.
    await rest.body
      ?.slice(0, 1)
      .arrayBuffer()
      .catch(() => {
        throw new Error(`${rest.body.name} has changed or is gone. Choose it again.`);
      });
    throw new ApiError("The service does not answer.", 0);
  };
  for (;;) {
    const key = apiKey ?? currentKey();
    const answer = await fetch(search.size ? `${path}?${search}` : path, {
      ...rest,
      ...(json && { body: JSON.stringify(json) }),
      headers: {
        ...(key && { Authorization: `Bearer ${key}` }),
        ...(json && { "Content-Type": "application/json" }),
        ...(requestKey && { "Idempotency-Key": requestKey }),
      },
    }).catch(unanswered);
    if (answer.ok) return Promise.resolve(read(answer)).catch(unanswered);
    if (answer.status === 401 && !apiKey) {
      if (key !== currentKey() || (await askForKey(checkKey))) continue;
      throw new ApiError("This service needs an API key.", 401);
    }
    const { detail, code } = await answer.json().catch(() => ({}));
    throw new ApiError(detail ?? `The service answered ${answer.status}.`, answer.status, code);
  }
}

const post = (path, options, read) => send(path, { method: "POST", ...options }, read);
// This outlives the page, so that a closing tab can still clean up.
const remove = (path) => send(path, { method: "DELETE", keepalive: true }, () => true);

async function asFile(answer) {
  const warnings = JSON.parse(answer.headers.get("Bdca-Warnings") ?? "[]");
  return { blob: await answer.blob(), warnings };
}

export const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;
export const modelPath = (id) => `v1/models/${encodeURIComponent(id)}`;

export const checkReady = () => send("health/ready", {}, () => true);

export const checkKey = (apiKey) => send("v1/jobs", { query: { limit: 1 }, apiKey });

export const uploadDataset = (body, query, signal) => post("v1/datasets", { body, query, signal });

export const linkDataset = (uri, signal) => post("v1/datasets/link", { json: { uri }, signal });

export const getDataset = (id, signal) => send(`v1/datasets/${id}`, { signal });

export const deleteDataset = (id) => remove(`v1/datasets/${id}`);

export const submitJob = (kind, json, requestKey) => post(`v1/jobs/${kind}`, { json, requestKey });

export const listJobs = (query, signal) => send("v1/jobs", { query, signal });

/** The job, as soon as it ends or after `wait` seconds. */
export const getJob = (id, wait, signal) => send(jobPath(id), { query: { wait }, signal });

export const cancelJob = (id) => post(`${jobPath(id)}/cancel`);

export const deleteJob = (id) => remove(jobPath(id));

export async function getTrace(id, after, signal) {
  const entries = [];
  while (after !== null) {
    const page = await send(`${jobPath(id)}/trace`, { query: { after, limit: 10000 }, signal });
    entries.push(...page.entries);
    after = page.next;
  }
  return entries;
}

export const getProfile = (id, signal) => send(`${jobPath(id)}/profile`, { signal });

export const getRows = (id, query, signal) => send(`${jobPath(id)}/rows`, { query, signal });

/** A plot or a download, as a `blob` with `warnings`. A link or `src` could not carry the key. */
export const getFile = (id, name, query, signal) =>
  send(`${jobPath(id)}/${name}`, { query, signal }, asFile);

/** `json` has a `name`, and a `job_id` or a `model` document. */
export const keepModel = (json, requestKey) => post("v1/models", { json, requestKey });

export const getModel = (id, signal) => send(modelPath(id), { signal });

export const renameModel = (id, json) => send(modelPath(id), { method: "PATCH", json });

export const deleteModel = (id) => remove(modelPath(id));

export async function listModels(signal) {
  const models = [];
  let before;
  do {
    const page = await send("v1/models", { query: { before }, signal });
    models.push(...page.models);
    before = page.next;
  } while (before !== null);
  return models;
}

/** Labels the rows of a file, as JSON or else as a file. `path` is a job's or a kept model's. */
export const predict = (path, body, query, signal) =>
  post(`${path}/predict/upload`, { body, query, signal }, query.format && asFile);
