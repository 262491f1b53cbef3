// A block, named by its height or its ID.

import { find, get, memo } from '../api.js';
import { h } from '../dom.js';
import { ago, count, duration, timestamp, whole } from '../format.js';
import { payloadCard, proofCard } from '../views/coding.js';
import { accountLink, blockLink } from '../views/links.js';
import { badge, button, card, facts, heading, hex, pager, table } from '../views/parts.js';
import { transactionTable } from '../views/tables.js';
import { missing, unknownID } from './missing.js';

const shownFunds = 100;

const notYet = (height, tip) => missing(`Block ${whole(height)} is not here yet`,
  ['This node’s chain ends at ', h('a', { href: `/block/${tip}` }, `block ${whole(tip)}`), '.'],
  'Leave this page open, and the block will appear when it is mined.');

function headerCard(block, parent, live) {
  const mined = block.height > 0;
  return card('Header', button(`/v1/blocks/${block.id}/raw`, 'Download block', { download: '' }), facts(
    ['Time', timestamp(block.time_ms), h('span.faint', ` · ${ago(block.time_ms, live.now)}`,
      block.height > 1 && `, ${duration(block.time_ms - parent.time_ms)} after its parent`)],
    mined && ['Miner', accountLink(block.miner, live, { full: true })],
    mined && ['Parent', blockLink(block.parent, block.parent)],
    ['Difficulty', whole(block.difficulty)],
    ['Total work', whole(block.total_work)],
    ['Target', hex(block.target)],
    ['Nonce', hex(block.nonce)],
    ['Work seed', hex(block.work_seed)],
    ['Proof hash', hex(block.proof_hash)],
    ['Transaction root', hex(block.tx_root)],
    ['Payload hash', hex(block.payload_hash)]));
}

function fundsCard(live) {
  const funds = Object.entries(live.genesis.funds);
  return funds.length > 0 && card('Opening balances', funds.length > shownFunds && h('a', { href: '/v1/genesis' }, `All ${whole(funds.length)}`),
    table(funds.slice(0, shownFunds), ([address]) => address, [
      ['Account', ([address]) => accountLink(address, live)],
      ['Balance', ([, balance]) => whole(balance), 'number'],
    ]));
}

export function blockPage(name, query) {
  const from = query.get('from');
  const [standingAt, contentsOf] = [memo(), memo()];
  return async (live) => {
    const tip = live.status.height;
    if (/^\d{1,63}$/.test(name) && BigInt(name) > tip) return notYet(name, tip);
    // The list route gives a block's confirmations without the cost of rebuilding its proof.
    const standing = await standingAt(live.status.tip, () => find(`blocks?from=${name.replaceAll('&', '%26')}&limit=2`));
    if (!standing) return unknownID('block', name);
    const [{ id, height, confirmations }, parent] = standing.items;
    const [block, transactions] = await contentsOf(id, () =>
      Promise.all([get(`blocks/${id}`), get(`blocks/${id}/transactions?from=${encodeURIComponent(from ?? 0)}`)]));

    const title = `Block ${whole(height)}`;
    return {
      title,
      content: [
        heading(title, {
          badges: [height === 0 && badge('plain', 'genesis'), confirmations > 0 ? badge('good', count(confirmations, 'confirmation')) : badge('warn', 'side branch')],
          subject: hex(id),
          actions: [parent && button(`/block/${parent.id}`, '← Parent'), confirmations > 0 && button(`/block/${height + 1}`, 'Next →')],
        }),
        confirmations === 0 && h('p.notice.warn', h('strong', 'This block is not on the main chain, '), 'so its reward and transactions do not count here. See ',
          h('a', { href: `/block/${height}` }, `the main chain’s block ${whole(height)}`), '.'),
        h('div.pair', proofCard(block, live.genesis.masks), payloadCard(block)),
        block.transactions > 0 && card('Transactions', whole(block.transactions),
          transactionTable(transactions.items, live), pager(`/block/${id}`, from, transactions.next, ['First', 'More'])),
        height === 0 && fundsCard(live),
        headerCard(block, parent, live),
      ],
    };
  };
}
