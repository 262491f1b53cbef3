// A JavaScript test with no dependencies. It signs a payment, sees it confirmed,
// removes it with a reorg, and notices. With Node.js 20 or later, run:
//
//   agnode devnet exec --mining manual -- node --test reorg.test.mjs

import assert from 'node:assert/strict';
import { createPrivateKey, sign } from 'node:crypto';
import { test } from 'node:test';

const { AGNODE_NODE: node, AGNODE_NODES: nodes, AGNODE_TOKEN: token } = process.env;
const shop = 'agnkm2inm5udgakrnnwvko5lkx4usevhpob2ngkdkrwyd6nind2h7mi5zqple';

/** Calls a route, with POST if there is a body. Amounts come as strings, which BigInt reads exactly. */
async function call(route, body, url = node) {
  const response = await fetch(`${url}/v1/${route}?amounts=string`, {
    method: body ? 'POST' : 'GET',
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    body: body ? JSON.stringify(body) : undefined,
  });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error.message), answer.error);
  return answer;
}

/** An address is "agn" and then, in base32, a 32-byte public key and a checksum. */
function publicKeyOf(address) {
  const bits = [...address.slice(3)].map((digit) => 'abcdefghijklmnopqrstuvwxyz234567'.indexOf(digit).toString(2).padStart(5, '0')).join('');
  return Buffer.from(bits.match(/.{8}/g).slice(0, 32).map((byte) => parseInt(byte, 2)));
}

const bigEndian = (number, bytes) => Buffer.from(BigInt(number).toString(16).padStart(2 * bytes, '0'), 'hex');

/** Signs a payment that carries no data. docs/protocol.md defines the message. */
function signPayment({ from, to, amount, fee, sequence }, secret, genesis) {
  const message = Buffer.concat([
    Buffer.from('agnode/transaction/1'), Buffer.from(genesis, 'hex'), publicKeyOf(from), publicKeyOf(to),
    bigEndian(amount, 8), bigEndian(fee, 8), bigEndian(sequence, 8), bigEndian(0, 4),
  ]);
  // Node.js takes an Ed25519 seed in a PKCS #8 wrapper, whose first 16 bytes are always these.
  const key = createPrivateKey({ key: Buffer.from(`302e020100300506032b657004220420${secret}`, 'hex'), format: 'der', type: 'pkcs8' });
  return { from, to, amount, fee, sequence, data: '', signature: sign(null, message, key).toString('hex') };
}

/** Reads a stream of server-sent events until one of the given name, and returns its data. */
async function nextEvent(stream, name) {
  let text = '';
  for await (const part of stream.body.pipeThrough(new TextDecoderStream())) {
    const found = new RegExp(`^event: ${name}\ndata: (.*)\n`, 'm').exec((text += part));
    if (found) return JSON.parse(found[1]);
  }
  throw new Error(`the stream ended before a ${name} event`);
}

test('a reorg takes a confirmed payment away', async () => {
  await call('devnet/mining', { mode: 'manual' }); // so that the test works on any devnet
  const { genesis } = await call('status');
  const [payer] = (await call('devnet/accounts')).accounts;
  const balanceOn = async (url) => BigInt((await call(`accounts/${shop}`, null, url)).balance);
  const before = await balanceOn(node);

  const { next_sequence: sequence } = await call(`accounts/${payer.address}`);
  const { tx } = await call('transactions', signPayment({ from: payer.address, to: shop, amount: '1000', fee: '1', sequence }, payer.secret, genesis));
  await call('devnet/mine', { blocks: 2 });
  for (const url of nodes.split(' ')) {
    assert.equal((await call(`transactions/${tx}`, null, url)).confirmations, 2);
    assert.equal(await balanceOn(url), before + 1000n);
  }

  // A wallet would listen like this, and look its payments up again after each reorg.
  const { height } = await call(`transactions/${tx}`);
  const events = await fetch(`${node}/v1/events`);
  await call('devnet/reorg', { depth: 2, drop: [tx] });
  const reorg = await nextEvent(events, 'reorg');
  assert.ok(reorg.fork_height < height, 'the reorg reaches below the payment');
  for (const url of nodes.split(' ')) {
    await assert.rejects(call(`transactions/${tx}`, null, url), { code: 'not_found' });
    assert.equal(await balanceOn(url), before);
  }
});
