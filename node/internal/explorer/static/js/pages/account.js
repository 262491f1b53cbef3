// An account: its balance, and the blocks that changed it.

import { get, memo } from '../api.js';
import { h } from '../dom.js';
import { ago, shortID, signed, whole } from '../format.js';
import { accountLink, heightLink, nodeName, transactionLink } from '../views/links.js';
import { badge, card, empty, heading, hex, pager, summary, table } from '../views/parts.js';

const pageSize = 20;
const shownTransactions = 3;

function describe({ tx, from, to, data_bytes: size }, address, live) {
  const what = from === to ? (size > 0 ? 'Published data' : 'Paid itself')
    : from === address ? ['Sent to ', accountLink(to, live)] : ['Received from ', accountLink(from, live)];
  return h('div', what, h('span.faint', ' in '), transactionLink(tx));
}

function historyTable(rows, address, live) {
  const change = (row) => BigInt(row.balance) - BigInt(row.balance_before);
  return table(rows, (row) => row.block, [
    ['Block', (row) => heightLink(row.height, row.block)],
    ['What happened', ({ height, mined, own, block }) => [
      height === 0 && h('div', 'Opening balance'),
      mined && h('div', 'Mined the block'),
      own?.items.map((transaction) => describe(transaction, address, live)),
      own?.next && h('a', { href: `/block/${block}` }, 'and more'),
    ], 'words'],
    ['Change', (row) => h(change(row) > 0 ? 'span.gain' : 'span', signed(change(row))), 'number'],
    ['Balance', (row) => whole(row.balance), 'number optional'],
    ['Age', (row) => ago(row.time_ms, live.now), 'number age optional'],
  ]);
}

export function accountPage(name, query) {
  const from = query.get('from');
  const [accountAt, historyAt] = [memo(), memo()];
  let ownByBlock = new Map(); // the account's transactions in each block on show

  async function readHistory(address) {
    const { items, next } = await get(`accounts/${address}/history?limit=${pageSize}&from=${encodeURIComponent(from ?? 0)}`);
    const ownIn = (block) => ownByBlock.get(block) ?? get(`blocks/${block}/transactions?address=${address}&limit=${shownTransactions}`);
    const rows = await Promise.all(items.map(async (row) => ({ ...row, own: row.transactions > 0 ? await ownIn(row.block) : undefined })));
    ownByBlock = new Map(rows.map((row) => [row.block, row.own]));
    return { rows, next };
  }

  return async (live) => {
    const { status, genesis } = live;
    const account = await accountAt(`${status.tip} ${status.mempool}`, () => get(`accounts/${name}`));
    const { address } = account;
    const { rows, next } = await historyAt(status.tip, () => readHistory(address));
    const opening = !next && address in genesis.funds
      ? [{ block: status.genesis, height: 0, time_ms: genesis.time_ms, balance_before: 0, balance: genesis.funds[address] }] : [];
    const waiting = account.next_sequence - account.sequence;
    const node = live.minerOf(address);
    return {
      title: `Account ${shortID(address)}`,
      content: [
        heading('Account', { badges: [account.dev_key && badge('warn', 'public dev key'), node >= 0 && nodeName(node)], subject: hex(address) }),
        account.dev_key && h('p.notice.warn', h('strong', 'The dev key is public. '),
          'Anyone can spend from this account, on any network. Never send it anything of value.'),
        summary(
          ['Balance', whole(account.balance), `at block ${whole(status.height)}${account.incoming > 0 ? `; ${whole(account.incoming)} more is pending` : ''}`],
          ['Spendable', whole(account.spendable), 'after what waits in the mempool'],
          ['Transactions sent', whole(account.sequence), waiting > 0 ? `and ${whole(waiting)} waiting` : 'none waiting']),
        card('History', null,
          rows.length + opening.length > 0 ? historyTable([...rows, ...opening], address, live) : empty('No block has touched this account yet.'),
          pager(`/account/${address}`, from, next, ['Latest', 'Older'])),
      ],
    };
  };
}
