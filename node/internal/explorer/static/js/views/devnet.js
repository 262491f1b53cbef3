// A devnet's nodes, and the buttons that split and rejoin them.

import { h } from '../dom.js';
import { driveButton, outcomeAt } from '../drive.js';
import { nodeNames, whole } from '../format.js';
import { nodeName } from './links.js';

/** Returns the nodes that Partition cuts off. They are the last ones, and fewer than half if that is possible. */
export function minority({ nodes }) {
  return [...nodes.keys()].slice(-Math.max(1, Math.floor((nodes.length - 1) / 2)));
}

function nodeChip(number, { devnet, self }) {
  const { url, height, stopped } = devnet.nodes[number];
  const content = [nodeName(number), h('span.at', h('span.faint', 'at '), whole(height))];
  if (stopped) return h('span.chip.stopped', { key: number }, content, h('span.badge.warn', 'stopped'));
  if (number === self) return h('span.chip.self', { key: number }, content, h('span.badge.plain', 'this node'));
  return h('a.chip', { key: number, href: url, title: `Open node ${number}’s explorer` }, content);
}

/** Draws the bar above the tree. It calls pressed before each operation. */
export function devnetBar(live, pressed) {
  const { groups, nodes, cut_off: outsiders } = live.devnet;
  const split = groups.length > 1;
  const cut = minority(live.devnet);
  const button = (label, route, body, enabled, title) =>
    driveButton('button.button.primary', label, { id: route, place: 'bar', route, body }, { enabled, title, pressed });
  return h('div.devnet',
    h('div.groups', { role: 'group', 'aria-label': 'The devnet’s nodes and their heights' }, groups.toSorted((a, b) => a[0] - b[0]).map((group, i) => [
      i > 0 && h('span.cut', { role: 'img', 'aria-label': 'cut off from' }),
      group.map((number) => nodeChip(number, live)),
    ])),
    h('div.actions',
      button('Partition', 'partition', { groups: [cut] }, !split && nodes.length > 1, `Cut ${nodeNames(cut)} off from the rest`),
      button('Heal', 'heal', {}, split || Boolean(outsiders), 'Let every node reach every other')),
    outcomeAt('bar'));
}
