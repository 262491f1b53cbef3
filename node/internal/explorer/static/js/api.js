// Calls the node's API.

import { outer } from './root.js';

/** The node answered, and refused. */
export class Refusal extends Error {
  constructor({ code, message, hint, replaced_by: replacedBy }) {
    super(message);
    Object.assign(this, { code, hint, replacedBy });
  }
}

/** The node did not answer. */
export class Unreachable extends Error {
  constructor() {
    super('the node is not answering');
  }
}

const stringOrNumber = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Parses JSON, keeping as a string of digits each integer that a float would round. */
export function parse(json) {
  const wouldRound = (token) => /^\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  return JSON.parse(json.replace(stringOrNumber, (token) => (wouldRound(token) ? `"${token}"` : token)));
}

async function call(path, options) {
  let response, body;
  try {
    response = await fetch(outer(`/v1/${path}`), options);
    body = parse(await response.text());
  } catch {
    throw new Unreachable(); // or a proxy answered in its place
  }
  if (!response.ok) throw body.error?.code ? new Refusal(body.error) : new Unreachable();
  return body;
}

export const get = (path) => call(path, { signal: AbortSignal.timeout(15_000) });

/** Posts with the token that the user gave this tab, if any. It has no time limit, since mining can take any time. */
export function post(path, body, signal) {
  const token = sessionStorage.getItem('token');
  const headers = { 'Content-Type': 'application/json', ...(token && { Authorization: `Bearer ${token}` }) };
  return call(path, { method: 'POST', headers, body: JSON.stringify(body), signal });
}

/** Like get, but null if the node has no such thing. */
export async function find(path) {
  try {
    return await get(path);
  } catch (error) {
    if (error.code === 'not_found') return null;
    throw error;
  }
}

/** Like find, but for a transaction that was replaced it gives `{ replacedBy }`. */
export async function findTransaction(id) {
  try {
    return await get(`transactions/${id}`);
  } catch (error) {
    if (error.code !== 'not_found') throw error;
    return error.replacedBy ? { replacedBy: error.replacedBy } : null;
  }
}

/** Returns a function that repeats its last answer until its key changes. It does not keep a failure that may be temporary. */
export function memo() {
  let last;
  return (key, load) => {
    if (!last || last.key !== key) {
      const attempt = (last = { key, answer: load() });
      attempt.answer.catch((error) => {
        if (last === attempt && error.code !== 'bad_request') last = undefined;
      });
    }
    return last.answer;
  };
}
