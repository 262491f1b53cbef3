// Charts of the latest blocks' difficulty and intervals.

import { h, svg } from '../dom.js';
import { duration, rough, whole } from '../format.js';
import { card, empty } from './parts.js';

const chartedBlocks = 100;
const [plotWidth, plotHeight] = [1000, 100]; // stretched to fit

/** Returns the charted blocks, the oldest first. Block 1 has no interval, because the genesis may be years older than it. */
export function samples({ blocks }) {
  return blocks.slice(0, chartedBlocks).filter((block) => block.height > 0).map((block, i) => ({
    height: block.height,
    difficulty: Number(block.difficulty),
    interval: block.height > 1 ? block.time_ms - blocks[i + 1].time_ms : undefined,
  })).reverse();
}

/** Returns the mean interval and the longest one. Both leave out the pauses of a network that was stopped. */
export function pace(points, target) {
  const intervals = points.map((point) => point.interval).filter(Boolean).sort((a, b) => a - b);
  const pause = 20 * Math.max(intervals[(intervals.length - 1) >> 1] ?? 0, target);
  const usual = intervals.filter((interval) => interval <= pause);
  return { mean: usual.reduce((a, b) => a + b, 0) / usual.length, longest: usual.at(-1) };
}

/** The least round number that is at least n, and whose half is round too. */
function roundUp(n) {
  const power = 10 ** Math.floor(Math.log10(n));
  return 2 * Math.ceil((power * [1, 2, 3, 4, 6, 8, 10].find((step) => step * power >= n)) / 2);
}

function plot(label, points, top, tick, marks) {
  return h('figure.chart',
    h('div.ticks', { 'aria-hidden': true }, [top, top / 2].map((value) => h('span', tick(value))), h('span', 0)),
    svg('svg', { viewBox: `0 0 ${plotWidth} ${plotHeight}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': label },
      svg('path.grid', { d: [0, plotHeight / 2, plotHeight].map((y) => `M0 ${y}H${plotWidth}`).join('') }), marks),
    h('figcaption', [points[0], points.at(-1)].map(({ height }) => h('span', `block ${whole(height)}`))));
}

const tooFew = () => empty('The chart starts after a few blocks.');
const level = (value, top) => (plotHeight * (1 - Math.min(value / top, 1))).toFixed(1);

export function difficultyChart(points) {
  if (points.length < 2) return card('Difficulty', null, tooFew());
  const values = points.map((point) => point.difficulty);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const top = roundUp(most * 1.05);
  const line = values.map((value, i) => `${((i * plotWidth) / (values.length - 1)).toFixed(1)} ${level(value, top)}`).join('L');
  return card('Difficulty', 'expected attempts for a block',
    plot(`Difficulty lay between ${rough(least)} and ${rough(most)}`, points, top, rough, [
      svg('path.area', { d: `M0 ${plotHeight}L${line}V${plotHeight}` }),
      svg('path.line', { d: `M${line}` }),
    ]));
}

export function intervalChart(all, target) {
  const points = all.filter((point) => point.interval);
  if (points.length < 2) return card('Block interval', null, tooFew());
  const { mean, longest } = pace(points, target);
  const top = roundUp(longest > target / 10 ? Math.max(longest, target) : longest);
  const step = plotWidth / points.length;
  const bars = points.map(({ height, interval }, i) =>
    svg(interval > top ? 'rect.bar.pause' : 'rect.bar',
      { x: ((i + 0.15) * step).toFixed(1), width: (0.7 * step).toFixed(1), y: level(interval, top), height: plotHeight - level(interval, top) },
      svg('title', `Block ${whole(height)}: ${duration(interval)}`)));
  return card('Block interval', h('span.key.target', `target ${duration(target)}`),
    plot(`Blocks came ${duration(mean)} apart on average`, points, top, duration,
      [bars, target <= top && svg('path.target', { d: `M0 ${level(target, top)}H${plotWidth}` })]));
}
