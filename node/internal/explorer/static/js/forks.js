// Gives one shape to two kinds of fork: the side branches that the node holds, and those that only other nodes of its devnet hold.
//
// A fork holds:
//   state    'growing' behind a partition, 'reorg' if some node gave it up, or else 'stale'
//   nodes    the devnet's nodes that mine on it or gave it up
//   here     whether this node is one of them
//   root     the main chain's block that it grows from
//   blocks   its latest blocks, the head first; one that the node does not hold is `unheld`
//   fresh    whether this page saw its reorg, only a few blocks ago
//   depth    the depth of its reorg, or its length if there was none

import { count, nodeNames, whole } from './format.js';

const freshBlocks = 10;
const featuredFor = 10 * 60_000;
const deepForkWinsFor = 60_000; // how long a deep fork stays featured in place of a later, shallower one

function ofBranch({ head, fork, fork_height, blocks }, { reorgs, minerOf, self, status }) {
  // A miner may add one more block to a branch just as its node gives it up.
  const witnessed = reorgs.find((reorg) => reorg.fork === fork && blocks.some((block) => block.id === reorg.old_tip));
  const depth = witnessed?.depth ?? head.height - fork_height;
  // A node that mined on a branch must have had it as its main chain.
  const here = Boolean(witnessed) || (depth > 1 && head.miner === status.reward_to);
  const nodes = [here ? self : depth > 1 ? minerOf(head.miner) : -1].filter((node) => node >= 0);
  const state = here || nodes.length > 0 ? 'reorg' : 'stale';
  const fresh = witnessed && status.height - witnessed.height < freshBlocks;
  return { state, nodes, here, fresh, root: { id: fork, height: fork_height }, blocks, depth, time: head.time_ms };
}

function ofFarSide({ nodes, fork, fork_height, height, blocks: ids, dropped_ms }, { now }) {
  const blocks = ids.map((id, i) => ({ id, height: height - i, unheld: true }));
  const root = { id: fork, height: fork_height };
  return { state: dropped_ms ? 'reorg' : 'growing', nodes, here: false, root, blocks, depth: height - fork_height, time: dropped_ms ?? now };
}

/** Returns a snapshot's forks: those still growing, and then the latest first. */
export function forksOf(live) {
  const held = new Set([live.blocks, ...live.branches.map((branch) => branch.blocks)].flat().map((block) => block.id));
  const sides = (live.devnet?.forks ?? []).filter(({ blocks }) => !held.has(blocks[0]));
  const forks = [...sides.map((side) => ofFarSide(side, live)), ...live.branches.map((branch) => ofBranch(branch, live))];
  const growing = (fork) => fork.state === 'growing';
  return forks.filter((fork) => fork.blocks.length > 0).sort((a, b) => growing(b) - growing(a) || b.time - a.time);
}

/** Returns the forks that stay in view as the chain moves on. */
export function featured(forks, live) {
  if (live.devnet?.groups.length > 1) return forks.filter((fork) => fork.state === 'growing');
  const recent = forks.filter((fork) => live.blocks[0].time_ms - fork.time < featuredFor);
  const notable = recent.filter((fork) => fork.time >= (live.devnet?.split_ms ?? 0) && (fork.depth > 1 || fork.blocks[0].unheld));
  const rivals = notable.filter((fork) => notable[0].time - fork.time < deepForkWinsFor);
  const best = rivals.sort((a, b) => b.depth - a.depth)[0] ?? recent.find((fork) => fork.fresh);
  return best ? [best] : [];
}

export const whoOf = (fork) => (fork.here ? 'this node' : nodeNames(fork.nodes));

/** A few words for a fork. */
export function captionOf(fork) {
  if (fork.state === 'growing') return `${whoOf(fork)}, out of reach`;
  if (fork.state === 'reorg') return `reorg of depth ${whole(fork.depth)} on ${whoOf(fork)}`;
  return fork.depth === 1 ? 'stale block' : `side branch of ${count(fork.depth, 'block')}`;
}
