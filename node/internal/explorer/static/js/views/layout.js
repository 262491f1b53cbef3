// Places the block tree on a grid of slots along the chain and lanes across it. Heights far from the tip
// and from the featured forks fold away, so that a fork of any depth and age fits beside the tip.

/** The slots that a set of heights takes: one each, and one for every gap between them. */
const slotsFor = (heights) => [...heights].reduce((slots, height) => slots + (heights.has(height - 1) ? 1 : 2), -1);

function chooseHeights(known, tip, featured, room) {
  const ends = featured.flatMap(({ blocks, root }) => [blocks[0].height, root.height]);
  const inFork = (height) => featured.some(({ blocks }) => height <= blocks[0].height && height >= blocks.at(-1).height);
  const remoteness = (height) => Math.min(
    Math.abs(tip - height),
    ...ends.map((end) => Math.abs(end - height) * (inFork(height) ? 0.4 : height > end ? 1.5 : 2.5)),
  );
  const chosen = new Set();
  for (const height of [...known].sort((a, b) => remoteness(a) - remoteness(b) || b - a)) {
    if (slotsFor(chosen.add(height)) > room) chosen.delete(height);
  }
  return [...chosen].sort((a, b) => a - b);
}

/**
 * Returns { tiles, folds, slots, lanes }. A tile is { block, fork, slot, lane, from }, where fork is unset on
 * the main chain and from is the tile of the nearest ancestor in view. A fold is { slot, hidden }.
 */
export function layOut(mainBlocks, forks, featured, { maxSlots, maxLanes }) {
  const main = new Map([...featured.map((fork) => fork.root), ...mainBlocks].map((block) => [block.height, block]));
  const known = new Set([...main.keys(), ...featured.flatMap((fork) => fork.blocks.map((block) => block.height))]);

  const slotOf = new Map();
  const folds = [];
  let [slots, previous] = [0];
  for (const height of chooseHeights(known, mainBlocks[0].height, featured, maxSlots)) {
    if (height > previous + 1) folds.push({ slot: slots++, hidden: height - previous - 1 });
    slotOf.set((previous = height), slots++);
  }

  const tiles = [];
  const inView = (blocks) => blocks.filter((block) => slotOf.has(block.height)).sort((a, b) => a.height - b.height);
  function place(blocks, fork, lane, from) {
    for (const block of blocks) tiles.push((from = { block, fork, slot: slotOf.get(block.height), lane, from }));
  }
  place(inView([...main.values()]), undefined, 0);

  const taken = []; // the ranges of slots that are in use in each lane
  for (const fork of new Set([...featured, ...forks])) {
    // Branches may share blocks, and then the later one grows from the earlier.
    const tileOf = (block) => tiles.find((tile) => tile.block.id === block.id);
    const blocks = inView(fork.blocks).filter((block) => !tileOf(block));
    if (blocks.length === 0) continue;
    const from = fork.blocks.map(tileOf).find(Boolean) ??
      tiles.findLast((tile) => !tile.fork && tile.block.height <= fork.root.height);
    const [start, end] = [from?.slot ?? slotOf.get(blocks[0].height) - 1, slotOf.get(blocks.at(-1).height)];
    let lane = (from?.lane ?? 0) + 1;
    while (taken.some((other) => other.lane === lane && other.start <= end && start <= other.end)) lane++;
    if (lane >= maxLanes) continue;
    taken.push({ lane, start, end });
    place(blocks, fork, lane, from);
  }
  return { tiles, folds, slots, lanes: Math.max(0, ...taken.map(({ lane }) => lane)) + 1 };
}
