// Draws the block tree: left to right, or bottom to top on a narrow screen.

import { h, svg } from '../dom.js';
import { captionOf } from '../forks.js';
import { ago, count, rough, whole } from '../format.js';
import { layOut } from './layout.js';

const [tileWidth, tileHeight] = [60, 46];
const captionLetter = 7; // the approximate width of a letter, in pixels

/** A frame says how many tiles fit, how large the drawing is, and where the centre of each slot and lane is. */
function wideFrame(width) {
  const maxSlots = Math.floor(width / 78);
  const pitch = width / maxSlots;
  return {
    maxSlots,
    maxLanes: 4,
    height: ({ lanes }) => 14 + Math.max(lanes, 2) * 84,
    centre: ({ slot, lane }) => [Math.round((slot + 0.5) * pitch), 48 + lane * 84],
  };
}

const tallFrame = (width) => ({
  maxSlots: 8,
  maxLanes: 3,
  upright: true,
  height: ({ slots }) => 24 + slots * 62,
  centre: ({ slot, lane }, { slots }) => [36 + lane * Math.min(Math.floor((width - 72) / 2), 104), 48 + (slots - 1 - slot) * 62],
});

/** Returns the path to a tile from its ancestor, whose centre is at x and y relative to the tile's. */
function route(x, y, lanesApart, upright) {
  const [dx, dy] = [tileWidth / 2, tileHeight / 2];
  if (lanesApart === 0) return upright ? `M0 ${y - dy}V${dy}` : `M${x + dx} 0H${-dx}`;
  if (lanesApart === 1) return upright ? `M${x + dx} ${y}H-14q14 0 14 -14V${dy}` : `M${x} ${y + dy}V-14q0 14 14 14H${-dx}`;
  // Another branch may be in the way, so this one runs between the slots.
  return upright ? `M${x + 14} ${y - dy}q0 -8 8 -8H-8q8 0 8 -8V${dy}` : `M${x + dx} ${y + 10}q8 0 8 8V-8q0 8 8 8H${-dx}`;
}

/** The line from a tile's nearest ancestor, which is part of the tile so that it moves with it. */
function edge({ block, from, lane, x, y }, { upright }) {
  if (block.height === 0) return null;
  if (!from) return svg('path.edge.broken', { d: upright ? `M0 ${tileHeight / 2}v14` : `M${-tileWidth / 2} 0h-14` });
  const d = route(from.x - x, from.y - y, lane - from.lane, upright);
  return svg(from.block.height === block.height - 1 ? 'path.edge' : 'path.edge.broken', { d });
}

function face(block, fork, live) {
  const height = whole(block.height);
  const miner = block.unheld ? (fork.nodes.length === 1 ? fork.nodes[0] : -1) : live.minerOf(block.miner);
  const summary = [
    `Block ${height}`,
    fork && captionOf(fork),
    miner >= 0 && `mined by node ${miner}`,
    block.transactions > 0 && count(block.transactions, 'transaction'),
    block.unheld && 'not held by this node',
  ].filter(Boolean).join(', ');
  return svg(block.unheld ? 'g.face' : 'a.face', { href: block.unheld ? null : `/block/${block.id}`, role: block.unheld ? 'img' : null, 'aria-label': summary },
    svg('title', summary),
    svg('rect.box', { x: -tileWidth / 2, y: -tileHeight / 2, width: tileWidth, height: tileHeight, rx: 9 }),
    svg('text.height', { y: -3, textLength: height.length > 5 ? tileWidth - 14 : null, lengthAdjust: 'spacingAndGlyphs' }, height),
    svg('text.id', { y: 11 }, block.height === 0 ? 'genesis' : `…${block.id.slice(-4)}`),
    miner >= 0 && svg('rect.miner', { 'data-node': miner % 6, x: -12, y: tileHeight / 2 - 6, width: 24, height: 3, rx: 1.5 }),
    block.transactions > 0 && svg('g.load', { transform: `translate(${tileWidth / 2 - 3} ${3 - tileHeight / 2})` },
      svg('circle', { r: 9 }), svg('text', { y: 3.5 }, block.transactions > 99 ? '…' : block.transactions)));
}

function caption(text, { x, fork }, frame, width) {
  const [above, below] = [-tileHeight / 2 - 9, tileHeight / 2 + 18];
  if (!fork) return svg('text.caption', { y: above, 'text-anchor': 'middle' }, text);
  if (frame.upright) {
    // The caption stands beside the branch's head, with a few words on each line.
    const letters = Math.floor((width - x - tileWidth / 2 - 10) / captionLetter);
    const lines = letters < 12 ? [] : text.match(new RegExp(`\\S.{0,${letters - 1}}(?=\\s|$)`, 'g'));
    return lines.map((line, i) => svg('text.caption', { x: tileWidth / 2 + 10, y: 12 + (i - lines.length / 2) * 15 }, `${line} `));
  }
  if (text.length * captionLetter < tileWidth) return svg('text.caption', { y: below, 'text-anchor': 'middle' }, text);
  const fitsLeft = x + tileWidth / 2 > text.length * captionLetter;
  return svg('text.caption', fitsLeft ? { x: tileWidth / 2, y: below, 'text-anchor': 'end' } : { x: -tileWidth / 2, y: below }, text);
}

/** Fills the room beside an upright chain that has no fork. */
function detail(block, live) {
  const miner = live.minerOf(block.miner);
  return svg('text.detail', { x: tileWidth / 2 + 16, y: 4 }, miner >= 0 && `by node ${miner}, `, ago(block.time_ms, live.now));
}

/** The second lane is always there, so that the page does not jump when a fork comes. */
function vacantLane(frame, width) {
  const [, y] = frame.centre({ slot: 0, lane: 1 });
  return svg('g.vacant', { key: 'vacant' },
    svg('rect', { x: 10, y: y - tileHeight / 2, width: width - 20, height: tileHeight, rx: 9 }),
    svg('text', { x: width / 2, y: y + 4 }, 'no side branch here'));
}

export function tree(live, forks, featured, width) {
  const frame = width < 560 ? tallFrame(width) : wideFrame(width);
  const layout = layOut(live.blocks, forks, featured, frame);
  for (const spot of [...layout.tiles, ...layout.folds]) [spot.x, spot.y] = frame.centre({ lane: 0, ...spot }, layout);

  // A steady order keeps each element where it is, so that it slides to a new place and does not jump.
  const tiles = layout.tiles.sort((a, b) => a.slot - b.slot || (a.block.id < b.block.id ? -1 : 1)).map((tile) => {
    const { block, fork } = tile;
    const isTip = block.id === live.status.tip;
    const classes = [fork ? fork.state : 'main', fork && 'side', isTip && 'tip', block.unheld && 'unheld'].filter(Boolean).join(' ');
    const words = isTip ? 'tip' : block !== fork?.blocks[0] ? '' : featured.includes(fork) ? captionOf(fork) : fork.depth === 1 ? 'stale' : '';
    const crowded = frame.upright && fork && layout.tiles.some((other) => other.slot === tile.slot && other.lane > tile.lane);
    return svg('g.tile', { key: block.id, class: classes, transform: `translate(${tile.x} ${tile.y})` },
      edge(tile, frame),
      face(block, fork, live),
      frame.upright && layout.lanes === 1 && detail(block, live),
      words && !crowded && caption(words, tile, frame, width));
  });
  const folds = layout.folds.map(({ x, y, hidden }) => svg('g.fold', { transform: `translate(${x} ${y})` },
    svg('rect', { x: -26, y: -11, width: 52, height: 22, rx: 11 }),
    svg('text', { y: 4 }, `+${rough(hidden)}`),
    svg('title', `${count(hidden, 'height')} not drawn`)));

  return h('div.tree',
    svg('svg', { width, height: frame.height(layout), role: 'group', 'aria-label': 'The latest blocks and their forks' },
      tiles, folds, !frame.upright && layout.lanes === 1 && vacantLane(frame, width)),
    h('p.held', 'Held still while a block has the focus.'));
}
