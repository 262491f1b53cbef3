package chain

import (
	"cmp"
	"sync"

	"github.com/cockroachdb/errors"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/agnode/agnode/chain/internal/mempool"
)

const (
	cachedBodies   = 4
	cachedAccounts = 1 << 14
	cachedScreened = 16
	cachedInvalid  = 4096
)

// Chain follows the valid branch with the most work, and holds the transactions
// that are pending. It is safe for concurrent use. Its memory does not
// grow with the chain: apart from the heads and a few bounded caches, it reads the store.
type Chain struct {
	network  *Network
	store    Store
	listener func(Change)
	bodies   *lru.Cache[Hash, body]
	accounts *lru.Cache[Address, Account] // at the tip
	invalid  *lru.Cache[Hash, struct{}]   // blocks whose own bodies broke a rule
	screened *lru.Cache[Hash, Proven]     // headers that passed every rule but that of the proof
	verified verifiedSet

	// moving is held from a change until its listener returns, to keep changes in order.
	moving   sync.Mutex
	prepared map[Hash]body // decoded for the move under way

	mu          sync.RWMutex
	view        view
	pool        *mempool.Pool[Transaction]
	replaced    *lru.Cache[Hash, Hash] // from a transaction to the one that took its sequence number
	excluded    map[Hash]bool
	tipChanged  chan struct{}
	poolChanged chan struct{}

	log      poolLog
	template templateCache
}

// Change describes blocks that were added, and what that did to the tip.
type Change struct {
	Added  []Entry // in order, on the main chain or beside it
	OldTip Entry
	Fork   Entry // the last block that the old main chain and the new one share
	Tip    Entry
	// Fault is set if the store failed on the way. The tip is then wherever the
	// last commit left it, and the next change first finishes the interrupted move.
	Fault error
}

// Depth returns how many blocks left the main chain. Above 0, the change is a reorg.
func (c Change) Depth() uint64 { return c.OldTip.Header.Height - c.Fork.Header.Height }

// Open returns the chain that store holds, or starts one there. The listener,
// which may be nil, is told of each change once it is on disk. It may read the
// chain, but must not add blocks. If the store is a [MempoolStore], the mempool
// starts with those of its transactions that are still valid.
func Open(network *Network, store Store, listener func(Change)) (*Chain, error) {
	c := &Chain{
		network:     network,
		store:       store,
		prepared:    map[Hash]body{},
		tipChanged:  make(chan struct{}),
		poolChanged: make(chan struct{}),
	}
	c.pool = mempool.New(poolLimit, func(tx *pooled) { c.log.note(idRecord(removedRecord, tx.ID)) })
	c.bodies, _ = lru.New[Hash, body](cachedBodies) // fails only on a size below 1
	c.accounts, _ = lru.New[Address, Account](cachedAccounts)
	c.screened, _ = lru.New[Hash, Proven](cachedScreened)
	c.replaced, _ = lru.New[Hash, Hash](rememberedReplacements)
	c.invalid, _ = lru.New[Hash, struct{}](cachedInvalid)
	if err := c.loadView(); err != nil {
		return nil, err
	}
	// Every move starts by finishing any reorg that a crash cut short.
	if err := c.move(func(*mover) error { return nil }); err != nil {
		return nil, err
	}
	if keeper, ok := store.(MempoolStore); ok {
		if err := c.loadPool(keeper); err != nil {
			return nil, err
		}
	}
	c.listener = listener
	return c, nil
}

func (c *Chain) loadView() error {
	heads, err := c.store.Heads()
	if errors.Is(err, ErrNotFound) {
		update := c.network.opening()
		heads, err = update.Heads, c.store.Commit(update)
	}
	if err != nil {
		return err
	}
	if origin, err := required(c.store.BlockAt(0)); err != nil {
		return err
	} else if origin != c.network.ID() {
		return errors.Newf("the store holds network %v, not %v", origin, c.network.ID())
	}
	if c.view.tip, err = required(c.store.Entry(heads.Tip)); err != nil {
		return err
	}
	c.view.heads = []Entry{c.view.tip} // first, since it has won any tie
	for _, id := range heads.Sides {
		side, err := required(c.store.Entry(id))
		if err != nil {
			return err
		}
		c.view.heads = append(c.view.heads, side)
	}
	return nil
}

// opening returns the update that writes block 0 and the genesis's funds to an empty store.
func (n *Network) opening() *Update {
	update := newUpdate()
	update.Heads.Tip = n.ID()
	update.Heights[0] = n.ID()
	update.Entries[n.ID()] = Entry{State: n.origin, PayloadSize: uint32(len(emptyPayload))}
	for address, balance := range n.genesis.Funds {
		update.Accounts[address] = Account{Balance: balance}
	}
	return update
}

// Network returns the chain's rules.
func (c *Chain) Network() *Network { return c.network }

// Watch returns channels that close when the tip, and when the mempool, next changes.
func (c *Chain) Watch() (tip, pool <-chan struct{}) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.tipChanged, c.poolChanged
}

func signal(changed *chan struct{}) {
	close(*changed)
	*changed = make(chan struct{})
}

// move runs steps under the lock, commits what they did, and tells the listener.
// Blocks that were added before one is refused are kept.
func (c *Chain) move(steps func(*mover) error) error {
	c.moving.Lock()
	defer c.moving.Unlock()
	return c.moveAndTell(steps)
}

// addBlocks adds a run of blocks that have passed every rule but the ledger's.
// It calls added with the result of each, and stops if that returns an error.
func (c *Chain) addBlocks(headers []Proven, bodies []body, added func(m *mover, i int, err error) error) error {
	c.moving.Lock()
	defer c.moving.Unlock()
	defer clear(c.prepared)
	for i, b := range bodies {
		c.prepared[headers[i].state.ID] = b
	}
	if len(bodies) > 0 {
		c.prepareReorg(headers[0].state.Header.Parent, headers[len(bodies)-1].state)
	}
	return c.moveAndTell(func(m *mover) error {
		for i, b := range bodies {
			if err := added(m, i, m.add(headers[i], b)); err != nil {
				return err
			}
		}
		return nil
	})
}

func (c *Chain) moveAndTell(steps func(*mover) error) error {
	change, refusal := c.moveLocked(steps)
	_ = c.savePool(false) // a restart can repeat the move's effect on the mempool
	if c.listener != nil && (len(change.Added) > 0 || change.Tip.ID != change.OldTip.ID || change.Fault != nil) {
		c.listener(change)
	}
	return cmp.Or(change.Fault, refusal)
}

func (c *Chain) moveLocked(steps func(*mover) error) (change Change, refusal error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change.OldTip, change.Fork = c.view.tip, c.view.tip
	m := c.newMover()
	// A crash or a fault may have cut a reorg short. If its branch turns out
	// to be invalid, the blocks that steps adds are not to blame, so steps still runs.
	err := m.settle()
	if err == nil || errors.Is(err, ErrInvalid) {
		err = steps(m)
	}
	if err == nil || errors.IsAny(err, ErrInvalid, ErrKnown, ErrOrphan) {
		if refusal, err = err, m.commit(); err == nil {
			change.Added = m.added
		}
	}
	change.Tip, change.Fault = c.view.tip, err
	if change.Tip.ID != change.OldTip.ID {
		signal(&c.tipChanged)
		change.Fork, err = c.followTip(change.OldTip, m.news)
		change.Fault = cmp.Or(change.Fault, err)
	}
	return change, refusal
}
