package p2p

import (
	"crypto/rand"
	"encoding/binary"
	"slices"

	"github.com/agnode/agnode/chain"
)

const (
	poolIDSize = 8
	// A summary has a bucket for about every bucketSize transactions.
	bucketSize     = 16
	maxBuckets     = 1024
	maxSummarySize = hashSize + 8*maxBuckets
)

// A poolID is the first eight bytes of a transaction's ID. It has no salt, so that
// two peers' offers of one transaction can be told to be the same. Someone who
// finds two transactions with one pool ID only keeps their own from spreading.
type poolID [poolIDSize]byte

func newPoolID(tx chain.Hash) poolID { return poolID(tx[:]) }

func poolIDBytes(ids []poolID) []byte {
	b := make([]byte, 0, len(ids)*poolIDSize)
	for _, id := range ids {
		b = append(b, id[:]...)
	}
	return b
}

func parsePoolIDs(b []byte) ([]poolID, error) {
	return parseRun(b, poolIDSize, func(b []byte) (poolID, error) { return poolID(b), nil })
}

// parsePoolAnswer returns the transactions in an answer, and how many of the IDs it covers.
func parsePoolAnswer(b []byte, asked []poolID) (txs []chain.Transaction, answered int, err error) {
	items, err := parseAnswerItems(b, len(asked), fullPoolAnswer)
	if err != nil {
		return nil, 0, err
	}
	for i, item := range items {
		if len(item) == 0 { // it has left the peer's mempool
			continue
		}
		tx, err := chain.ParseTransaction(item)
		if err != nil {
			return nil, 0, violation("%v", err)
		} else if newPoolID(tx.ID()) != asked[i] {
			return nil, 0, violation("a transaction that was not asked for")
		}
		txs = append(txs, tx)
	}
	return txs, len(items), nil
}

// A summary describes a mempool in about half a byte for each transaction.
//
// Each transaction ID is hashed with a random salt. The hash picks a bucket, and
// 64 more of its bits are XORed into that bucket's sum. A peer computes the same
// sums over its own mempool. Where a sum is equal, both have the same transactions
// in that bucket, and so the peer lists only the other buckets.
//
// For example, two mempools share 2,000 transactions, and the peer has 10 more.
// The summary has 126 sums, or 1 kB. At most 10 differ, and the peer lists about 170
// pool IDs, or 1.4 kB, where its whole list would be 16 kB.
type summary struct {
	salt chain.Hash
	sums []uint64
}

func newSummary(ids []chain.Hash) summary {
	s := summary{sums: make([]uint64, min(len(ids)/bucketSize+1, maxBuckets))}
	_, _ = rand.Read(s.salt[:]) // never fails
	s.toggle(ids)
	return s
}

// toggle XORs transactions into the sums, and returns the bucket of each.
func (s summary) toggle(ids []chain.Hash) (buckets []int) {
	buckets = make([]int, len(ids))
	for i, id := range ids {
		hash := saltedHash(s.salt, id)
		buckets[i] = int(binary.BigEndian.Uint64(hash[:]) % uint64(len(s.sums)))
		s.sums[buckets[i]] ^= binary.BigEndian.Uint64(hash[8:])
	}
	return buckets
}

// differing returns, in their order, those of ids whose bucket is not the same in the summarised mempool.
func (s summary) differing(ids []chain.Hash) (differing []chain.Hash) {
	s.sums = slices.Clone(s.sums)
	for i, bucket := range s.toggle(ids) {
		if s.sums[bucket] != 0 {
			differing = append(differing, ids[i])
		}
	}
	return differing
}

func (s summary) bytes() []byte {
	b := s.salt[:]
	for _, sum := range s.sums {
		b = binary.BigEndian.AppendUint64(b, sum)
	}
	return b
}

func parseSummary(b []byte) (summary, error) {
	if len(b) <= hashSize {
		return summary{}, violation("a summary with no buckets")
	}
	sums, err := parseRun(b[hashSize:], 8, func(b []byte) (uint64, error) { return binary.BigEndian.Uint64(b), nil })
	return summary{salt: chain.Hash(b), sums: sums}, err
}
