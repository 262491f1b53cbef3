package store

import (
	"encoding/binary"
	"math/big"

	"github.com/agnode/agnode/chain"
)

// This file encodes and parses the values of records. docs/reliability.md lists their
// layouts. Each parser reports whether the value had the right length.

const (
	hashSize     = len(chain.Hash{})
	accountSize  = 24
	changeSize   = len(chain.Address{}) + 2*accountSize
	locationSize = hashSize + 4
	entrySize    = chain.HeaderSize + 8 + 3*4 + 1 // and then the total work
)

var bigEndian = binary.BigEndian

func appendEntry(b []byte, e chain.Entry) []byte {
	b = bigEndian.AppendUint64(append(b, e.Header.Bytes()...), e.ParentTime)
	b = bigEndian.AppendUint32(b, e.Transactions)
	b = bigEndian.AppendUint32(b, e.PlainSize)
	b = bigEndian.AppendUint32(b, e.PayloadSize)
	var invalid byte
	if e.Invalid {
		invalid = 1
	}
	return append(append(b, invalid), e.TotalWork.Bytes()...)
}

func parseEntry(b []byte) (chain.Entry, bool) {
	if len(b) < entrySize {
		return chain.Entry{}, false
	}
	header, err := chain.ParseHeader(b[:chain.HeaderSize])
	rest := b[chain.HeaderSize:]
	return chain.Entry{
		State:        chain.State{Header: header, ParentTime: bigEndian.Uint64(rest), TotalWork: new(big.Int).SetBytes(b[entrySize:])},
		Transactions: bigEndian.Uint32(rest[8:]),
		PlainSize:    bigEndian.Uint32(rest[12:]),
		PayloadSize:  bigEndian.Uint32(rest[16:]),
		Invalid:      rest[20] != 0,
	}, err == nil
}

func appendAccount(b []byte, a chain.Account) []byte {
	return bigEndian.AppendUint64(bigEndian.AppendUint64(bigEndian.AppendUint64(b, a.Balance), a.Sequence), a.Touched)
}

func parseAccount(b []byte) (chain.Account, bool) {
	if len(b) != accountSize {
		return chain.Account{}, false
	}
	return chain.Account{Balance: bigEndian.Uint64(b), Sequence: bigEndian.Uint64(b[8:]), Touched: bigEndian.Uint64(b[16:])}, true
}

func appendChanges(b []byte, changes []chain.AccountChange) []byte {
	for _, change := range changes {
		b = appendAccount(appendAccount(append(b, change.Address[:]...), change.Before), change.After)
	}
	return b
}

func parseChanges(b []byte) ([]chain.AccountChange, bool) {
	changes := make([]chain.AccountChange, 0, len(b)/changeSize)
	for ; len(b) >= changeSize; b = b[changeSize:] {
		before, _ := parseAccount(b[changeSize-2*accountSize : changeSize-accountSize])
		after, _ := parseAccount(b[changeSize-accountSize : changeSize])
		changes = append(changes, chain.AccountChange{Address: chain.Address(b), Before: before, After: after})
	}
	return changes, len(b) == 0
}

func appendLocation(b []byte, l chain.Location) []byte {
	return bigEndian.AppendUint32(append(b, l.Block[:]...), l.Index)
}

func parseLocation(b []byte) (chain.Location, bool) {
	if len(b) != locationSize {
		return chain.Location{}, false
	}
	return chain.Location{Block: chain.Hash(b), Index: bigEndian.Uint32(b[hashSize:])}, true
}

func appendHashes(b []byte, hashes []chain.Hash) []byte {
	for _, hash := range hashes {
		b = append(b, hash[:]...)
	}
	return b
}

func parseHashes(b []byte) (hashes []chain.Hash, ok bool) {
	for ; len(b) >= hashSize; b = b[hashSize:] {
		hashes = append(hashes, chain.Hash(b))
	}
	return hashes, len(b) == 0
}

func parseHash(b []byte) (hash chain.Hash, ok bool) {
	copy(hash[:], b)
	return hash, len(b) == hashSize
}
