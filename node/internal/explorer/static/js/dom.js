// Builds elements, and updates those on the page in place. A string only ever becomes a text node.

import { outer } from './root.js';
import { visible } from './text.js';

function toNodes(children) {
  return children
    .flat(Infinity)
    .filter((child) => child != null && child !== false && child !== '')
    .map((child) => (child instanceof Node ? child : document.createTextNode(visible(String(child)))));
}

function build(create, selector, children) {
  const [tag, ...classes] = selector.split('.');
  const { key, onclick, onsubmit, ...attributes } = children[0]?.constructor === Object ? children.shift() : {};
  const element = create(tag);
  if (key !== undefined) element.dataset.key = key;
  if (onclick) element.onclick = onclick;
  if (onsubmit) element.onsubmit = onsubmit;
  if (attributes.href?.startsWith('/')) attributes.href = outer(attributes.href);
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null) element.setAttribute(name, visible(String(value)));
  }
  if (classes.length > 0) element.classList.add(...classes);
  for (const node of toNodes(children)) element.append(node);
  return element;
}

/** h('a.button', { href }, 'Text') builds an element. A `key` lets patch follow it from one drawing to the next. */
export const h = (selector, ...children) => build((tag) => document.createElement(tag), selector, children);

/** Like h, for SVG. */
export const svg = (selector, ...children) =>
  build((tag) => document.createElementNS('http://www.w3.org/2000/svg', tag), selector, children);

/** Names nodes by their keys, or else by their order among those of their kind. */
function byName(nodes) {
  const counts = new Map();
  return new Map(nodes.map((node) => {
    const kind = `${node.nodeName} ${node.dataset?.key ?? ''}`;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    return [`${kind} ${counts.get(kind)}`, node];
  }));
}

function update(old, fresh) {
  if (old === fresh) return;
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  old.onclick = fresh.onclick;
  old.onsubmit = fresh.onsubmit;
  patch(old, [...fresh.childNodes]);
}

/**
 * Makes parent's children look like the given ones, keeping the elements that are already there, and with
 * them focus, selection and scrolling. If that would remove the element with the keyboard's focus, parent is
 * left as it is, unless that element is one of the devnet’s controls.
 */
export function patch(parent, ...children) {
  const [old, fresh] = [byName([...parent.childNodes]), byName(toNodes(children))];
  const focused = document.activeElement;
  const leaving = [...old].filter(([name]) => !fresh.has(name)).map(([, node]) => node);
  const held = leaving.some((node) => node.contains(focused)) && focused.matches(':focus-visible:not(.controls *)');
  if (parent.toggleAttribute('data-held', held)) return;
  for (const node of leaving) node.remove();

  let next = parent.firstChild;
  for (const [name, wanted] of fresh) {
    const node = old.get(name) ?? wanted;
    // Moving an element takes its focus away, so the elements before it are removed instead, and put back later.
    while (node !== next && node.contains(focused)) {
      next = next.nextSibling;
      next.previousSibling.remove();
    }
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    update(node, wanted);
  }
}
