// Calls the node's API.

import { outer } from './root.js';

/** The node answered, and refused. */
export class Refusal extends Error {
  constructor({ code, message, hint }) {
    super(message);
    Object.assign(this, { code, hint });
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

async function call(path, options, seconds) {
  let response, body;
  try {
    response = await fetch(outer(`/v1/${path}`), { ...options, signal: AbortSignal.timeout(seconds * 1000) });
    body = parse(await response.text());
  } catch {
    throw new Unreachable(); // or a proxy answered in its place
  }
  if (!response.ok) throw body.error?.code ? new Refusal(body.error) : new Unreachable();
  return body;
}

export const get = (path) => call(path, {}, 15);

export const post = (path, body) =>
  call(path, { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(body) }, 60);

/** Like get, but null if the node has no such thing. */
export async function find(path) {
  try {
    return await get(path);
  } catch (error) {
    if (error.code === 'not_found') return null;
    throw error;
  }
}

/** Returns a function that repeats its last answer until its key changes. Failures that may pass are not kept. */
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
