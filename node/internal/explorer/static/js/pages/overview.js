// The overview: the block tree, the charts, and what the node is doing.

import { get } from '../api.js';
import { h } from '../dom.js';
import { captionOf, featured, forksOf } from '../forks.js';
import { ago, capital, count, duration, rough, whole } from '../format.js';
import { wake } from '../live.js';
import { nodeAddress } from '../root.js';
import { difficultyChart, intervalChart, pace, samples } from '../views/charts.js';
import { controlsCard } from '../views/controls.js';
import { devnetBar } from '../views/devnet.js';
import { accountLink, blockLink, heightLink, nodeName } from '../views/links.js';
import { card, empty, facts, figures, hex, table } from '../views/parts.js';
import { story } from '../views/story.js';
import { blockTable, transactionTable } from '../views/tables.js';
import { tree } from '../views/tree.js';

const rows = 8;

window.addEventListener('resize', wake);

/** The room inside a card that spans the page. */
function cardWidth() {
  const main = document.getElementById('main');
  return main.clientWidth - 2 * parseFloat(getComputedStyle(main).getPropertyValue('--inset')) - 2;
}

function headline({ status, genesis, blocks, now }, points) {
  const { mean } = pace(points, genesis.block_time_ms);
  return h('section.card.headline', { 'aria-label': 'Figures' }, figures(
    ['Height', whole(status.height), status.height === 0 ? 'only the genesis' : ago(blocks[0].time_ms, now)],
    ['Difficulty', rough(Number(status.difficulty)), 'of the next block'],
    ['Interval', mean ? duration(mean) : '–', `target ${duration(genesis.block_time_ms)}`],
    ['Total work', rough(Number(status.total_work)), 'attempts'],
    ['Peers', whole(status.peers), 'connected'],
    ['Mempool', whole(status.mempool), 'waiting']));
}

function forksCard(forks, { now }) {
  const head = ({ blocks: [{ height, id, unheld }] }) => (unheld ? whole(height) : heightLink(height, id));
  return card('Forks', null, forks.length === 0 ? empty('This node knows of no side branch.') :
    table(forks.slice(0, rows), ({ blocks }) => blocks[0].id, [
      ['Head', head],
      ['Left after', ({ root }) => heightLink(root.height, root.id), 'optional'],
      ['What happened', (fork) => capital(captionOf(fork)), 'words'],
      ['Age', ({ time }) => ago(time, now), 'number age'],
    ]));
}

function mempoolCard({ items }, live) {
  const waiting = live.status.mempool;
  return card('Mempool', waiting > rows && `the first ${rows} of ${whole(waiting)}`, items.length > 0 ? transactionTable(items, live) :
    empty('No transaction is waiting. Try ', h('code', `echo hello | agnode publish -${location.port === '8640' ? '' : ` --node ${nodeAddress}`}`)));
}

function peersCard(peers, bans, { status, nodeOf, now }) {
  const name = ({ id }) => (nodeOf(id) >= 0 ? nodeName(nodeOf(id)) : h('span.hex', { title: id }, `…${id.slice(-10)}`));
  return card('Peers', `${peers.next ? `${peers.items.length} of ${status.peers}, ` : ''}${bans.items.length}${bans.next ? '+' : ''} banned`,
    peers.items.length === 0 ? empty('No peer is connected.') : table(peers.items, ({ id }) => id, [
      ['Peer', name],
      ['Address', ({ addr }) => hex(addr), 'optional words'],
      ['Connected', ({ inbound, since_ms: since }) => [duration(Math.max(now - since, 1000), Math.floor), h('span.faint', inbound ? ', inbound' : ', outbound')]],
      ['Height', ({ height }) => whole(height), 'number'],
    ]),
    bans.items.length > 0 && table(bans.items, ({ id }) => id, [
      ['Banned', name],
      ['Reason', ({ reason }) => h('bdi', reason), 'words'],
      ['Ends in', ({ until_ms: until }) => duration(Math.max(until - now, 1000), Math.round), 'number'],
    ]));
}

function nodeCard(live) {
  const { status } = live;
  return card('This node', `agnode ${status.version} · ${status.kernel} kernel`, facts(
    ['Network', h('bdi', status.network), ', from genesis ', blockLink(status.genesis)],
    ['Mining', status.mining ? `Yes, ${count(status.attempts, 'attempt')} so far` : 'No'],
    ['Rewards go to', accountLink(status.reward_to, live, { full: true })],
    ['Listens on', status.addrs.map((addr) => h('div.hex', addr))]));
}

export function overviewPage() {
  let paused = false;
  let shown;
  const resume = () => (paused = false);
  function togglePause({ currentTarget }) {
    currentTarget.ariaPressed = paused = !paused;
    wake();
  }

  return async (latest) => {
    if (!paused) {
      const lists = await Promise.all([get(`mempool?limit=${rows}`), get('peers'), get('bans')]);
      if (!paused) shown = [latest, ...lists];
    }
    const [live, mempool, peers, bans] = shown;
    const forks = forksOf(live);
    const inView = featured(forks, live);
    const points = samples(live);
    const controls = [
      h('span.key.main', 'main chain'),
      h('span.key.side', 'side branch'),
      live.devnet && h('span.key.unheld', 'on other nodes only'),
      h('button.button', { id: 'pause', type: 'button', 'aria-pressed': paused, onclick: togglePause }, 'Pause'),
    ];
    return {
      title: 'Overview',
      content: [
        h('h1.unseen', 'Overview'),
        headline(live, points),
        card('Chain', controls, live.devnet && devnetBar(live, resume), story(live, inView), tree(live, forks, inView, cardWidth())),
        controlsCard(latest),
        h('div.pair', difficultyChart(points), intervalChart(points, live.genesis.block_time_ms)),
        h('div.pair',
          card('Latest blocks', h('a', { href: '/blocks' }, 'All blocks'), blockTable(live.blocks.slice(0, rows), live)),
          h('div.stack', peersCard(peers, bans, live), forksCard(forks, live))),
        mempoolCard(mempool, live),
        nodeCard(live),
      ],
    };
  };
}
