// The card that drives a devnet: mining, reorgs, snapshots, stopping nodes and slowing links.

import { h } from '../dom.js';
import { buttonState, cancellation, drive, driveButton, outcomeAt } from '../drive.js';
import { capital, count, duration, whole } from '../format.js';
import { card, facts } from './parts.js';

const place = 'controls';
const shownSnapshots = 12;
const modes = { auto: 'Mine at the block time', manual: 'Mine only when asked', instant: 'Mine as soon as a transaction is pending' };

const button = (label, id, route, body, describe, attributes) => driveButton('button.button', label, { id, place, route, body, describe }, attributes);

/** A form whose button posts to a route. bodyOf turns the fields' values, which are strings, into the request. */
function form(route, label, bodyOf, describe, ...fields) {
  function onsubmit(event) {
    event.preventDefault();
    drive({ id: route, place, route, body: bodyOf(Object.fromEntries(new FormData(event.target))), describe });
  }
  return h('form.controls', { key: route, onsubmit }, fields, h('button.button', buttonState(route), label));
}

const numberField = (name, attributes) => h('input', { name, type: 'number', required: '', ...attributes });

const choice = (name, label, options, chosen) =>
  h('select', { name, 'aria-label': label }, options.map(([value, text]) => h('option', { value, selected: value === chosen ? '' : null }, text)));

const nodeChoice = ({ devnet, self }) =>
  h('label', 'on', choice('node', 'The node that mines', devnet.nodes.map((_, i) => [i, `node ${i}`]), self));

function modeRow({ devnet }) {
  return h('div.controls', { role: 'group', 'aria-label': 'Mining mode' }, Object.entries(modes).map(([mode, title]) =>
    button(capital(mode), `mining-${mode}`, 'mining', { mode }, null, { title, 'aria-pressed': devnet.mining === mode })),
  h('span.faint', modes[devnet.mining]));
}

function mineRow(live) {
  const { progress } = live.devnet;
  return h('div.controls',
    form('mine', 'Mine', ({ blocks, node }) => ({ blocks: Number(blocks), node: Number(node) }),
      ({ node, blocks, height }) => `Node ${node} mined ${count(blocks, 'block')}. The tip is block ${whole(height)}.`,
      h('label', numberField('blocks', { min: 1, value: 1 }), 'blocks'), nodeChoice(live)),
    progress && h('span.faint', `${whole(progress.mined)} of ${whole(progress.blocks)} mined.`,
      !live.genesis.fixed && ' This network retargets, so each quick block makes the next one harder.'),
    progress && cancellation() && h('button.button', { id: 'cancel', type: 'button', onclick: cancellation() }, 'Cancel'));
}

function reorgRow(live) {
  const describe = ({ depth, fork_height: fork, returned }) =>
    `A heavier branch replaced ${count(depth, 'block')} after block ${whole(fork)}, and ${count(returned.length, 'transaction')} returned to the mempool.`;
  return form('reorg', 'Reorg', ({ depth, node }) => ({ depth: Number(depth), node: Number(node) }), describe,
    h('label', numberField('depth', { min: 1, value: 1 }), 'deep'), nodeChoice(live));
}

function snapshotRow({ devnet: { snapshots = [] } }) {
  const reverted = ({ name, height, cut_off: cut }) =>
    `Every node is back at ${name}, block ${whole(height)}.${cut ? ` Heal lets in the ${count(cut.length, 'outside node')} that had to be cut off.` : ''}`;
  return h('div.controls',
    form('snapshot', 'Save', ({ name }) => ({ name: name.trim() }), ({ name, height }) => `Saved ${name} at block ${whole(height)}.`,
      h('input.wide', { name: 'name', required: '', placeholder: 'Name', 'aria-label': 'The snapshot’s name', autocomplete: 'off', spellcheck: 'false' })),
    snapshots.slice(-shownSnapshots).map(({ name, height, mempool }) =>
      button(['Revert to', h('bdi', name), h('span.faint', `at ${whole(height)}`)], `revert-${name}`, 'revert', { name }, reverted,
        { title: `Block ${whole(height)}, with ${count(mempool, 'pending transaction')}` })));
}

/** This page's own node is left out, since the page could not go on without it. */
function nodeRow({ devnet, self }) {
  return h('div.controls', devnet.nodes.map(({ stopped }, node) =>
    node !== self && button(`${stopped ? 'Start' : 'Stop'} node ${node}`, `node-${node}`, stopped ? 'start' : 'stop', { node })));
}

function describeLinks({ links = [], nodes }) {
  const limits = ({ delay_ms: delay, bits_per_second: bits }) => [delay > 0 && duration(delay), bits > 0 && `${bits / 1e6} Mbit/s`].filter(Boolean).join(' and ');
  if (links.length === 0) return 'No link is slowed.';
  if (links.length === (nodes.length * (nodes.length - 1)) / 2 && new Set(links.map(limits)).size === 1) return `Every link has ${limits(links[0])}.`;
  return links.map((link) => `${link.nodes.join('–')}: ${limits(link)}`).join(' · ');
}

function linkRow({ devnet }) {
  const pairs = [...devnet.nodes.keys()].flatMap((a, _, all) => all.slice(a + 1).map((b) => [`${a} ${b}`, `nodes ${a} and ${b}`]));
  const bodyOf = ({ ends, delay, megabits }) =>
    ({ nodes: ends ? ends.split(' ').map(Number) : [], delay_ms: Number(delay), bits_per_second: Math.round(megabits * 1e6) });
  return h('div.controls',
    form('link', 'Slow', bodyOf, null,
      choice('ends', 'Which links', [['', 'every link'], ...pairs]),
      h('label', numberField('delay', { min: 0, max: 2000, value: 400 }), 'ms one way'),
      h('label', numberField('megabits', { min: 0, step: 'any', value: 2 }), 'Mbit/s')),
    button('Lift all', 'lift', 'link', { delay_ms: 0, bits_per_second: 0 }, null, { enabled: Boolean(devnet.links) }),
    h('span.faint', describeLinks(devnet)));
}

/** Returns nothing for a devnet that can only be partitioned and healed. */
export function controlsCard(live) {
  if (!live.devnet?.mining) return null;
  const several = live.devnet.nodes.length > 1;
  return card('Drive the devnet', ['Scripts do the same with', h('code', 'agnode devnet')],
    h('div.drive', facts(
      ['Mining mode', modeRow(live)],
      ['Add blocks', mineRow(live)],
      ['Replace blocks', reorgRow(live)],
      ['Snapshots', snapshotRow(live)],
      several && ['Nodes', nodeRow(live)],
      several && ['Links', linkRow(live)]),
    outcomeAt(place)));
}
