// Follows the node, and passes snapshots of its state to the pages. Events only say when to look again.
// Every snapshot is read from the API, so a missed event, a reorg or a restart cannot make one wrong.

import { get, memo, parse } from './api.js';
import { outer } from './root.js';

const mainBlocks = 200;
const branchBlocks = 24;
const keptBranches = 32;
const cachedBlocks = 2000;
// However fast the chain is, the page asks no more often than this.
const shortestRest = 250;
// Peers, the mempool and a partition's far side send no events.
const longestRest = 1000;

const summaries = new Map(); // by ID, so only their confirmations can go out of date
const genesisOf = memo();
const branchesAt = memo();
let reorgs = [];
let events;
let eventCount = 0;
let wakeUp = () => {};
let wanted = false;

function remember(block) {
  summaries.set(block.id, block);
  if (summaries.size > cachedBlocks) summaries.delete(summaries.keys().next().value);
}

/** Returns a block and its ancestors, the latest first. */
async function ancestry(id, length) {
  const blocks = [];
  while (blocks.length < length && blocks.at(-1)?.height !== 0) {
    const found = summaries.has(id) ? [summaries.get(id)] : (await get(`blocks?from=${id}&limit=${length - blocks.length}`)).items;
    found.forEach(remember);
    blocks.push(...found);
    id = blocks.at(-1).parent;
  }
  return blocks;
}

async function readBranches() {
  const { items } = await get(`branches?limit=${keptBranches}`);
  return Promise.all(items.map(async (branch) => {
    remember(branch.head);
    return { ...branch, blocks: await ancestry(branch.head.id, Math.min(branch.head.height - branch.fork_height, branchBlocks)) };
  }));
}

async function readSnapshot() {
  let status = await get('status');
  const devnet = status.devnet ? await get('devnet') : null;
  // The page looks for the other nodes' tips on this node's chain, so the status must be the later of the two reads.
  if (devnet?.nodes.some((node) => node.tip !== status.tip)) status = await get('status');
  const [genesis, blocks, branches] = await Promise.all([
    genesisOf(status.genesis, () => get('genesis')),
    ancestry(status.tip, mainBlocks),
    branchesAt(`${status.peer_id} ${status.tip} ${eventCount}`, readBranches),
  ]);
  const nodeOf = (peer) => devnet?.nodes.findIndex((node) => node.addr.endsWith(`/${peer}`)) ?? -1;
  const minerOf = (address) => devnet?.nodes.findIndex((node) => node.reward_to === address) ?? -1;
  return { now: Date.now(), status, genesis, devnet, blocks, branches, reorgs, nodeOf, minerOf, self: nodeOf(status.peer_id) };
}

/** Asks for a new snapshot soon. */
export function wake() {
  wanted = true;
  wakeUp();
}

/** A browser allows a host six connections, so only tabs in view hold a stream. */
function listen() {
  if (document.hidden) return events?.close();
  if (events && events.readyState !== EventSource.CLOSED) return;
  events = new EventSource(outer('/v1/events'));
  const on = (name, take) => events.addEventListener(name, (event) => {
    take(event.data && parse(event.data));
    eventCount++;
    wake();
  });
  on('open', () => {});
  on('block', remember);
  on('reorg', (reorg) => (reorgs = [reorg, ...reorgs].slice(0, keptBranches)));
}

/** Calls show with each new snapshot, and fail with each error, one call at a time, for as long as the page is open. */
export async function follow(show, fail) {
  document.addEventListener('visibilitychange', listen);
  window.addEventListener('pagehide', () => events?.close());
  for (;;) {
    wanted = false;
    try {
      const snapshot = await readSnapshot();
      listen();
      if (snapshot.devnet?.groups.length > 1 && !document.hidden) wanted = true;
      await show(snapshot);
    } catch (error) {
      fail(error);
    }
    await new Promise((resolve) => setTimeout(resolve, shortestRest));
    if (!wanted) await new Promise((resolve) => setTimeout((wakeUp = resolve), longestRest - shortestRest));
  }
}
