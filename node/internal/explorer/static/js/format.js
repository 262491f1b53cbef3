// Formats numbers, times and names.

const grouping = new Intl.NumberFormat('en');
const threeDigits = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const abbreviating = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

/** An exact whole number, from a number, a BigInt or a string of digits. */
export const whole = (n) => grouping.format(BigInt(n));

export const signed = (n) => (n < 0 ? `−${whole(-n)}` : `${n > 0 ? '+' : ''}${whole(n)}`);

export const decimal = (n, places) => n.toLocaleString('en', { minimumFractionDigits: places, maximumFractionDigits: places });

export const rough = (n) => (n < 10_000 ? grouping.format(Math.round(n)) : n < 1e15 ? abbreviating.format(n) : n.toExponential(2));

export const count = (n, noun) => `${whole(n)} ${noun}${Number(n) === 1 ? '' : 's'}`;

export const shortID = (id) => `${id.slice(0, 8)}…${id.slice(-4)}`;

export const nodeNames = (nodes) => `${nodes.length === 1 ? 'node' : 'nodes'} ${nodes.join(', ')}`;

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

const units = [['d', 86_400_000], ['h', 3_600_000], ['min', 60_000], ['s', 1000]];

export function duration(ms, round = (n) => n) {
  const [unit, size] = units.find(([, size]) => ms >= size) ?? ['ms', 1];
  return `${threeDigits.format(round(ms / size))} ${unit}`;
}

export const ago = (time, now) => (now - time < 1000 ? 'just now' : `${duration(now - time, Math.floor)} ago`);

export const timestamp = (time) => new Date(time).toISOString().replace('T', ' ').replace('Z', ' UTC');
