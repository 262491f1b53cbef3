package chain

// A weight is an upper estimate of the bytes that a record takes in a commit.
const (
	recordWeight = 128
	entryWeight  = 4 * recordWeight
	changeWeight = 2 * recordWeight // in the block's list, and as the account
	commitWeight = 1 << 20
)

// staging is a store as it will be once a pending update is committed. It lets
// many small blocks, or a whole short reorg, share one commit.
type staging struct {
	Store
	accounts accountSource // as committed
	pending  *Update
	weight   int
}

func (s *staging) Entry(block Hash) (Entry, error) {
	return staged(s.pending.Entries, block, s.Store.Entry)
}

func (s *staging) Payload(block Hash) ([]byte, error) {
	return staged(s.pending.Payloads, block, s.Store.Payload)
}

func (s *staging) Changes(block Hash) ([]AccountChange, error) {
	return staged(s.pending.Changes, block, s.Store.Changes)
}

func (s *staging) BlockAt(height uint64) (Hash, error) {
	return staged(s.pending.Heights, height, s.Store.BlockAt)
}

func (s *staging) Account(address Address) (Account, error) {
	return staged(s.pending.Accounts, address, s.accounts)
}

func staged[Key comparable, Value any](pending map[Key]Value, key Key, stored func(Key) (Value, error)) (Value, error) {
	if value, ok := pending[key]; ok {
		return value, nil
	}
	return stored(key)
}

// keepWeight counts what storing a block writes, on any branch.
func keepWeight(b body) int { return entryWeight + recordWeight + len(b.payload) }

// connectWeight counts what applying a block writes: a height, the miner, and for each transaction its location and two accounts.
func connectWeight(b body) int {
	return 2*recordWeight + changeWeight + len(b.txs)*(recordWeight+2*changeWeight)
}
