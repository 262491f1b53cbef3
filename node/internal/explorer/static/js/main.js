// Starts the explorer: picks the page for the address, and redraws it with each snapshot of the node.
//
// A page is a function of its path's last part and its query. It returns a function from a snapshot to
// { title, content } or { redirect }.

import { Refusal, Unreachable } from './api.js';
import { h, patch } from './dom.js';
import { whole } from './format.js';
import { follow } from './live.js';
import { accountPage } from './pages/account.js';
import { blockPage } from './pages/block.js';
import { blocksPage } from './pages/blocks.js';
import { refused, unknownPage } from './pages/missing.js';
import { overviewPage } from './pages/overview.js';
import { searchPage } from './pages/search.js';
import { transactionPage } from './pages/transaction.js';
import { inner, outer } from './root.js';

const routes = [
  [/^\/$/, overviewPage],
  [/^\/blocks$/, blocksPage],
  [/^\/block\/([^/]+)$/, blockPage],
  [/^\/tx\/([^/]+)$/, transactionPage],
  [/^\/account\/([^/]+)$/, accountPage],
  [/^\/search$/, searchPage],
];

const [main, search, connection, offline] = ['main', 'search', 'connection', 'offline'].map((id) => document.getElementById(id));
const routeOf = (path) => routes.find(([pattern]) => pattern.test(path));
const address = () => inner(location.pathname) + location.search;

let live; // the latest snapshot
let visit; // to the current page

function open() {
  const [pattern, page] = routeOf(inner(location.pathname)) ?? [/^/, unknownPage];
  const draw = page(pattern.exec(inner(location.pathname))[1], new URLSearchParams(location.search));
  visit = { address: address(), draw, first: !main.dataset.address, started: 0, shown: 0 };
  if (live) redraw().catch(fail);
}

async function redraw() {
  const current = visit;
  const turn = ++current.started;
  const view = await current.draw(live).catch((error) => {
    if (error instanceof Refusal) return refused(error);
    throw error;
  });
  if (current !== visit || turn < current.shown) return;
  if (view.redirect) {
    history.replaceState(null, '', outer(view.redirect));
    return open();
  }
  if (current.shown === 0) arrive(current);
  current.shown = turn;
  document.title = `${view.title} · agnode`;
  patch(main, view.content);
}

function arrive({ address, first }) {
  main.replaceChildren();
  main.dataset.address = address;
  for (const link of document.querySelectorAll('.masthead nav a')) link.ariaCurrent = link.pathname === location.pathname ? 'page' : null;
  if (first) return;
  // As after any page load, the keyboard and a screen reader start again from the top.
  main.focus({ preventScroll: true });
  window.scrollTo(0, 0);
}

function go(to) {
  history[to === address() ? 'replaceState' : 'pushState'](null, '', outer(to));
  open();
}

function show(snapshot) {
  live = snapshot;
  const { network, height, sync_target: target } = live.status;
  const syncing = target > height + 1;
  connection.className = syncing ? 'syncing' : 'live';
  patch(connection, h('bdi', network), live.self >= 0 && ` · node ${live.self}`, syncing && ` · syncing to ${whole(target)}`);
  patch(offline);
  return redraw();
}

function fail(error) {
  if (!(error instanceof Unreachable || error instanceof Refusal)) return reportError(error);
  connection.className = 'offline';
  patch(connection, 'Offline');
  patch(offline, h('p.notice.bad', h('strong', `Cannot update: ${error.message}. `), 'This page will carry on by itself when the node is back.'));
}

document.addEventListener('click', (event) => {
  const href = event.target.closest('a')?.getAttribute('href');
  if (!href?.startsWith('/') || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  if (!routeOf(inner(new URL(href, location).pathname))) return;
  event.preventDefault();
  go(inner(href));
});

document.addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target.matches('input') || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  search.q.focus();
  search.q.select();
});

search.addEventListener('submit', (event) => {
  event.preventDefault();
  go(`/search?${new URLSearchParams({ q: search.q.value })}`);
});

window.addEventListener('popstate', () => address() !== visit.address && open());

// The links in index.html are relative to the first address, and must not move with later ones.
for (const link of document.querySelectorAll('a[href^="./"], link[rel=icon]')) link.setAttribute('href', new URL(link.href).pathname);

open();
follow(show, fail);
