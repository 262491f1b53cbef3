// Reveals characters that are invisible, or that reorder the text around them.

// Matches control characters except tab and newline, format characters (bidirectional ones included) and line separators.
const hiddenRun = /((?:(?![\t\n])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}])+)/gu;

const spell = (run) => Array.from(run, (c) => `‹U+${c.codePointAt(0).toString(16).toUpperCase().padStart(4, '0')}›`).join('');

/** Returns text with each hidden character spelt as its code point. */
export const visible = (text) => text.replace(hiddenRun, spell);

/** Splits text into runs, so that the hidden ones can be marked. */
export const runs = (text) => text.split(hiddenRun).map((run, i) => ({ run, hidden: i % 2 === 1 }));
