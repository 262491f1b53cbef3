// Says in a sentence or two what the tree shows.
// A screen reader announces each change, so it has no number that changes with every block.

import { h } from '../dom.js';
import { whoOf } from '../forks.js';
import { capital, nodeNames, whole } from '../format.js';
import { nodeAddress } from '../root.js';
import { minority } from './devnet.js';

function tell({ devnet, status, self }, [fork]) {
  if (devnet?.groups.length > 1) {
    const far = devnet.groups.filter((group) => !group.includes(self)).flat();
    return ['split', 'Partitioned.', `This node cannot hear ${nodeNames(far)}, so each side ${devnet.mining === 'auto' ? 'mines' : 'can grow'} a branch of its own. Heal, and the one with the most work wins.`];
  }
  if (fork?.state === 'growing') return ['split', 'Healing.', 'The sides can meet again, and the branch with the most work will win.'];
  const after = fork ? ` after block ${whole(fork.root.height)}` : '';
  if (fork?.state === 'reorg') {
    const winner = fork.here ? 'a branch with more work' : 'this node’s, which had more work';
    return ['reorg', `Reorg of depth ${whole(fork.depth)}.`, `${capital(whoOf(fork))} gave up ${fork.nodes.length > 1 ? 'their' : 'its'} branch${after} for ${winner}.`];
  }
  if (fork) return ['reorg', 'Fork.', `The chain forked${after}, and the branch with the most work won.`];
  if (devnet?.cut_off) return ['split', 'Outside nodes are cut off.', 'Their chain would undo the revert. Heal lets them back in.'];
  if (status.height === 0 && devnet?.mining && devnet.mining !== 'auto') {
    return ['calm', 'No blocks yet.', `Mine some with the controls below${devnet.mining === 'instant' ? ', or send a transaction' : ''}.`];
  }
  if (status.height === 0) {
    return ['calm', 'No blocks yet.', status.mining ? 'This node is mining the first.' : ['Mine one with ', h('code', `agnode mine --blocks 1 --node ${nodeAddress}`), '.']];
  }
  if (devnet?.nodes.length > 1) return ['calm', 'Make a fork.', `Partition cuts ${nodeNames(minority(devnet))} off from the rest, and ${devnet.mining === 'auto' ? 'both sides keep mining' : 'you can then mine on each side'}.`];
  return ['calm', 'One chain.', 'Forks and reorgs appear here as they happen.'];
}

export function story(live, featured) {
  const [tone, lead, rest] = tell(live, featured);
  return h(`p.story.${tone}`, { role: 'status' }, h('strong', lead), ' ', rest);
}
