// Sends operations to the devnet, one at a time, and keeps the outcome of the last one for the page to show.

import { post } from './api.js';
import { h } from './dom.js';
import { wake } from './live.js';

let running; // { id, abort } of the operation that is under way
let outcome; // { place, text } after a success, or { place, error, retry } after a failure

/**
 * Runs an operation unless another is under way. An operation is { id, place, route, body, describe }: the ID
 * of its button, where on the page its outcome belongs, what to post, and optionally a sentence for its answer.
 */
export async function drive(operation) {
  if (running) return;
  const { id, place, route, body, describe } = operation;
  const controller = new AbortController();
  running = { id, abort: () => controller.abort() };
  outcome = undefined;
  wake();
  try {
    const answer = await post(`devnet/${route}`, body, controller.signal);
    outcome = { place, text: describe?.(answer) };
  } catch (error) {
    outcome = controller.signal.aborted ? { place, text: 'Cancelled.' } : { place, error, retry: () => drive(operation) };
  }
  running = undefined;
  wake();
}

/** Returns the function that cancels the operation under way, if there is one. */
export const cancellation = () => running?.abort;

/** Attributes for an operation's button. It is never `disabled`, which would take the keyboard's focus from it. */
export const buttonState = (id, enabled = true) => ({ id, 'aria-disabled': !enabled || Boolean(running), 'aria-busy': running?.id === id });

/** A button that runs an operation. */
export function driveButton(selector, label, operation, { enabled = true, pressed, ...attributes } = {}) {
  function onclick() {
    if (!enabled) return;
    pressed?.();
    drive(operation);
  }
  return h(selector, { key: operation.id, type: 'button', onclick, ...buttonState(operation.id, enabled), ...attributes }, label);
}

function tokenForm({ retry }) {
  function onsubmit(event) {
    event.preventDefault();
    sessionStorage.setItem('token', event.target.elements.token.value.trim());
    retry();
  }
  return h('form.notice.warn.controls', { key: 'token', onsubmit, role: 'alert' },
    h('label', 'This devnet needs its token, which is in api.token in its directory unless it was given one.',
      h('input.wide', { name: 'token', type: 'password', required: '', pattern: '[ -~]+', autocomplete: 'off' })),
    h('button.button', { id: 'use-token' }, 'Try again'));
}

/** Shows how the last operation went, if it belongs in this place. */
export function outcomeAt(place) {
  const { text, error } = outcome?.place === place ? outcome : {};
  if (error?.code === 'unauthorized') return tokenForm(outcome);
  if (error) return h('p.notice.bad', { key: 'failure', role: 'alert' }, h('strong', `That failed: ${error.message}. `), error.hint);
  return text && h('p.notice.good', { key: 'success', role: 'status' }, text);
}
