package p2p

import (
	"crypto/sha256"
	"slices"

	"github.com/agnode/agnode/chain"
)

const (
	shortIDSize = 5
	// maxBlockTransactions is how many of the shortest transactions, of 156 bytes, fit in a block.
	maxBlockTransactions = chain.MaxPayloadSize / (chain.MaxTransactionSize - chain.MaxDataSize)
	maxCompactSize       = chain.MaxBlockSize - chain.MaxEncodedPayloadSize + maxBlockTransactions*shortIDSize
	maxBitmapSize        = (maxBlockTransactions + 7) / 8
)

// A shortID names a transaction within one block.
type shortID [shortIDSize]byte

// newShortID salts the hash with the block's ID, which nobody knows until the
// block is mined, so nobody can prepare transactions that collide in it. By
// chance, 6,721 short IDs and a mempool of 16,384 collide in one block of 10,000.
func newShortID(block, tx chain.Hash) shortID {
	sum := saltedHash(block, tx)
	return shortID(sum[:])
}

func saltedHash(salt, id chain.Hash) chain.Hash {
	var input [2 * hashSize]byte
	copy(input[:], salt[:])
	copy(input[hashSize:], id[:])
	return sha256.Sum256(input[:])
}

// A compactBlock is a block with short IDs in place of its payload, and is encoded in the same way.
type compactBlock struct {
	header chain.Header
	proof  []byte
	ids    []shortID
}

func newCompactBlock(header chain.Header, proof []byte, txs []chain.Transaction) compactBlock {
	c, block := compactBlock{header: header, proof: proof}, header.ID()
	for _, tx := range txs {
		c.ids = append(c.ids, newShortID(block, tx.ID()))
	}
	return c
}

func (c compactBlock) bytes() []byte {
	ids := make([]byte, 0, len(c.ids)*shortIDSize)
	for _, id := range c.ids {
		ids = append(ids, id[:]...)
	}
	return chain.Block{Header: c.header, Proof: c.proof, Payload: ids}.Bytes()
}

func parseCompactBlock(b []byte) (compactBlock, error) {
	block, err := chain.ParseBlock(b)
	if err != nil {
		return compactBlock{}, violation("%v", err)
	} else if len(block.Payload) > maxBlockTransactions*shortIDSize {
		return compactBlock{}, violation("a compact block of over %d transactions", maxBlockTransactions)
	}
	ids, err := parseRun(block.Payload, shortIDSize, func(b []byte) (shortID, error) { return shortID(b), nil })
	return compactBlock{header: block.Header, proof: block.Proof, ids: ids}, err
}

// match returns the block's transactions as far as a mempool has them, and the
// positions of the rest. A short ID that fits two transactions counts as missing.
func (c compactBlock) match(pool []chain.PendingTransaction) (txs []chain.Transaction, missing []int) {
	block, found := c.header.ID(), make(map[shortID]*chain.Transaction, len(pool))
	for i := range pool {
		id := newShortID(block, pool[i].ID)
		if _, ambiguous := found[id]; ambiguous {
			found[id] = nil
		} else {
			found[id] = &pool[i].Transaction
		}
	}
	txs = make([]chain.Transaction, len(c.ids))
	for i, id := range c.ids {
		if tx := found[id]; tx != nil {
			txs[i] = *tx
		} else {
			missing = append(missing, i)
		}
	}
	return txs, missing
}

// A gapRequest asks for the transactions at some positions of a block. It is
// encoded as the block's ID and a bitmap that ends with its last set bit.
type gapRequest struct {
	block     chain.Hash
	positions []int // rising, and at least one
}

func (g gapRequest) bytes() []byte {
	bitmap := make([]byte, slices.Max(g.positions)/8+1)
	for _, position := range g.positions {
		bitmap[position/8] |= 0x80 >> (position % 8)
	}
	return append(g.block[:], bitmap...)
}

func parseGapRequest(b []byte) (gapRequest, error) {
	if len(b) <= hashSize || b[len(b)-1] == 0 {
		return gapRequest{}, violation("a bitmap of transactions that is empty or ends in a zero")
	}
	g, bitmap := gapRequest{block: chain.Hash(b)}, b[hashSize:]
	for position := range 8 * len(bitmap) {
		if bitmap[position/8]&(0x80>>(position%8)) != 0 {
			g.positions = append(g.positions, position)
		}
	}
	return g, nil
}

// busyAnswer is the whole answer to a gapRequest from a node whose uplink is taken. No list of items is one byte long.
const busyAnswer = "\x00"

// parseGapAnswer reads exactly count transactions.
func parseGapAnswer(b []byte, count int) ([]chain.Transaction, error) {
	switch string(b) {
	case "":
		return nil, errLacksBlock
	case busyAnswer:
		return nil, errBusy
	}
	items, err := parseItems(b, count)
	if err != nil {
		return nil, err
	} else if len(items) < count {
		return nil, violation("%d transactions for %d positions", len(items), count)
	}
	txs := make([]chain.Transaction, count)
	for i, item := range items {
		if txs[i], err = chain.ParseTransaction(item); err != nil {
			return nil, violation("%v", err)
		}
	}
	return txs, nil
}
