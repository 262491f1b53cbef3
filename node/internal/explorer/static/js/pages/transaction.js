// A transaction, in a block or in the mempool.

import { findTransaction, memo } from '../api.js';
import { h } from '../dom.js';
import { driveButton, outcomeAt } from '../drive.js';
import { count, shortID, whole } from '../format.js';
import { dataCard } from '../views/data.js';
import { accountLink, heightLink } from '../views/links.js';
import { badge, button, card, facts, heading, hex, summary } from '../views/parts.js';
import { unknownID } from './missing.js';

function standing({ block, confirmations }) {
  if (confirmations > 0) return badge('good', count(confirmations, 'confirmation'));
  return badge('warn', block ? 'on a side branch' : 'waiting in the mempool');
}

function receiptCard({ tx, confirmations }) {
  if (confirmations === 0) return card('Receipt', null, h('p.explain', 'There will be one when the transaction is in a block of the main chain.'));
  return card('Receipt', button(`/v1/transactions/${tx}/receipt`, 'Download receipt', { download: 'receipt.json' }),
    h('p.explain', 'A receipt proves that this transaction is in its block, with no node to ask. Check it against ',
      h('a', { href: '/v1/genesis', download: 'genesis.json' }, 'this network’s genesis'), ':'),
    h('p.explain', h('code', 'agnode verify --receipt receipt.json --genesis genesis.json')));
}

/** On a devnet, a confirmed transaction can be taken off the chain, to see how a wallet copes. */
function dropButton({ tx, confirmations }, { devnet }) {
  const operation = { id: 'drop', place: tx, route: 'reorg', body: { depth: confirmations, drop: [tx] } };
  return devnet?.mining && confirmations > 0 &&
    h('div.controls', driveButton('button.button', 'Drop in a reorg', operation, { title: `Replace the last ${count(confirmations, 'block')}, and keep this transaction out` }));
}

function replacedPage(id, replacement) {
  return {
    title: `Transaction ${shortID(id)}`,
    content: [
      heading('Transaction', { badges: badge('warn', 'replaced'), subject: hex(id) }),
      card('Replacement', null,
        h('p.explain', 'Another transaction from the same account took this one’s sequence number, by paying a higher fee or by being mined first. Only one of the two can be paid.'),
        facts(['Replaced by', h('a.hex', { href: `/tx/${replacement}` }, replacement)])),
    ],
  };
}

export function transactionPage(id) {
  const foundAt = memo();
  let data, found;
  return async (live) => {
    // A replacement changes neither the tip nor the size of the mempool, so a pending transaction is fetched every time.
    const pending = found?.confirmations === 0;
    found = await foundAt(pending ? Symbol() : `${live.status.tip} ${live.status.mempool}`, () => findTransaction(id));
    if (!found) return unknownID('transaction', id);
    if (found.replacedBy) return replacedPage(id, found.replacedBy);
    data ??= found.data && dataCard(found);
    return {
      title: `Transaction ${shortID(found.tx)}`,
      content: [
        heading('Transaction', { badges: standing(found), subject: hex(found.tx), actions: dropButton(found, live) }),
        outcomeAt(found.tx),
        summary(
          ['Amount', whole(found.amount)],
          ['Fee', whole(found.fee)],
          ['Block', found.block ? heightLink(found.height, found.block) : h('span.faint', 'none yet')],
          ['Sequence', whole(found.sequence)]),
        card('Parties', null, facts(
          ['From', accountLink(found.from, live, { full: true })],
          ['To', accountLink(found.to, live, { full: true })],
          ['Signature', h('div.hex.signature', found.signature)])),
        data,
        receiptCard(found),
      ],
    };
  };
}
