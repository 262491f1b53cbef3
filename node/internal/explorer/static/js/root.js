// A proxy may serve the explorer below a path of its own, such as /chain/. The rest of the code writes
// paths as the node sees them, starting with a slash, and these convert them to and from the browser's.

const prefix = new URL('../..', import.meta.url).pathname.slice(0, -1);

/** Returns the path at which the browser finds one of the node's paths. */
export const outer = (path) => prefix + path;

/** Returns the node's path for one of the browser's. */
export const inner = (path) => (path.startsWith(`${prefix}/`) ? path.slice(prefix.length) : path);

/** What --node takes to reach this node. */
export const nodeAddress = (location.protocol === 'http:' ? location.host : location.origin) + prefix;
