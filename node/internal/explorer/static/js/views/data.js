// Shows a transaction's data as text or hex. It is never interpreted as markup or as an image.

import { h, patch } from '../dom.js';
import { count } from '../format.js';
import { runs } from '../text.js';
import { button, card } from './parts.js';

function hexDump(bytes, perLine) {
  const lines = [];
  for (let at = 0; at < bytes.length; at += perLine) {
    const line = [...bytes.subarray(at, at + perLine)];
    const digits = line.map((byte) => byte.toString(16).padStart(2, '0')).join(' ');
    const letters = line.map((byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : '·')).join('');
    lines.push(`${at.toString(16).padStart(4, '0')}  ${digits.padEnd(perLine * 3)} ${letters}`);
  }
  return lines.join('\n');
}

/** Returns an element that handles its own updates. The page builds it once, since a transaction's data never changes. */
export function dataCard({ tx, data }) {
  const bytes = Uint8Array.from(data.match(/../g), (digits) => parseInt(digits, 16));
  const text = new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
  const forms = {
    Text: () => runs(text).map(({ run, hidden }) => (hidden ? h('mark', run) : run)),
    Hex: () => hexDump(bytes, window.innerWidth < 700 ? 8 : 16),
  };
  const draw = (form) => card('Data',
    [
      count(bytes.length, 'byte'),
      h('span.switch', Object.keys(forms).map((name) =>
        h('button.button', { type: 'button', 'aria-pressed': name === form, onclick: () => patch(element, [...draw(name).childNodes]) }, name))),
      button(`/v1/transactions/${tx}/data`, 'Download', { download: '' }),
    ],
    h('pre.data', { class: form.toLowerCase(), tabindex: 0, role: 'region', 'aria-label': `The data as ${form.toLowerCase()}` }, forms[form]()));
  const element = draw(/[\0\uFFFD]/.test(text) ? 'Hex' : 'Text');
  return element;
}
