// The pages for a block, a transaction or an address that was not found. Each says why, and where to go next.

import { h } from '../dom.js';
import { capital } from '../format.js';
import { button, facts, hex } from '../views/parts.js';

export function missing(title, ...paragraphs) {
  return {
    title,
    content: h('section.card.missing',
      h('h1', title),
      paragraphs.filter(Boolean).map((paragraph) => h('p', paragraph)),
      h('h2', 'You can search for'),
      facts(
        ['A height', 'such as ', h('a', { href: '/block/0' }, '0'), ', or ', h('a', { href: '/search?q=tip' }, 'tip'), ' for the latest'],
        ['An ID', 'of a block or a transaction: 64 hex digits'],
        ['An address', '61 characters that start with agn']),
      button('/', 'Go to the overview')),
  };
}

export const unknownID = (kind, id) => missing(`No such ${kind}`,
  hex(id),
  `This node knows no ${kind} by that name. It may belong to another network, or to a branch that this node never saw.`,
  'Leave this page open, and it will appear if it arrives.');

/** Shows a message from the node, in which `backticks` mark a command. */
export function refused({ code, message, hint = '' }) {
  const title = { bad_request: 'That does not look right', not_found: 'Not found' }[code] ?? 'The node could not answer';
  return missing(title, `${capital(message)}.`, hint && hint.split('`').map((part, i) => (i % 2 === 1 ? h('code', part) : part)));
}

export const unknownPage = () => async () => missing('No such page', ['The explorer has nothing at ', hex(location.pathname.slice(0, 100)), '.']);
