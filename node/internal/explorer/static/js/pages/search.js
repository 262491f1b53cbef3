// Works out what a search names, and goes there.

import { find, findTransaction, memo } from '../api.js';
import { h } from '../dom.js';
import { devAddress } from '../views/links.js';
import { missing, unknownID } from './missing.js';

async function pathOfID(id) {
  if (await findTransaction(id)) return `/tx/${id}`;
  return (await find(`blocks?from=${id}&limit=1`)) && `/block/${id}`;
}

export function searchPage(_, query) {
  const typed = (query.get('q') ?? '').trim();
  const text = typed.toLowerCase();
  const digits = text.replace(/^0x/, '');
  const pathAt = memo();

  return async ({ status, blocks, branches }) => {
    // Logs print only the start of an ID, which is enough for a recent block.
    const recent = /^[0-9a-f]{8,64}$/.test(digits) &&
      [blocks, ...branches.map((branch) => branch.blocks)].flat().find(({ id }) => id.startsWith(digits));
    if (recent) return { redirect: `/block/${recent.id}` };
    if (/^[0-9a-f]{64}$/.test(digits)) {
      const redirect = await pathAt(`${status.tip} ${status.mempool}`, () => pathOfID(digits));
      return redirect ? { redirect } : unknownID('block or transaction', digits);
    }
    if (/^#?\d[\d,_]{0,25}$/.test(text)) return { redirect: `/block/${BigInt(text.replace(/\D/g, ''))}` };
    if (/^agn[0-9a-z]+$/.test(text)) return { redirect: `/account/${text}` };
    if (text === 'dev') return { redirect: `/account/${devAddress}` };
    if (text === 'tip') return { redirect: `/block/${status.tip}` };
    return missing('Nothing matches that',
      /^[0-9a-f]{8,}$/.test(digits)
        ? `An ID has 64 hex digits, and this has ${digits.length}. Part of one finds only recent blocks.`
        : ['“', h('bdi', typed.slice(0, 100)), '” is not a height, an ID or an address.']);
  };
}
