package chain

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math/bits"

	"github.com/cockroachdb/errors"
)

const (
	// MaxDataSize is the most data that one transaction carries.
	MaxDataSize = 64 << 10
	// MaxTransactionSize is the length of the longest encoded transaction.
	MaxTransactionSize = bareTransactionSize + MaxDataSize

	bareTransactionSize = 32 + 32 + 8 + 8 + 8 + 4 + ed25519.SignatureSize
	signingTag          = "agnode/transaction/1"
)

// Transaction pays an amount from one account to another, and may publish data.
type Transaction struct {
	From      Address   `json:"from"`
	To        Address   `json:"to"`
	Amount    uint64    `json:"amount"`
	Fee       uint64    `json:"fee"`
	Sequence  uint64    `json:"sequence"` // how many transactions From sent before this one
	Data      Bytes     `json:"data"`
	Signature Signature `json:"signature"`
}

// Signature is an Ed25519 signature. Its text form is hex.
type Signature [ed25519.SignatureSize]byte

// MarshalText implements [encoding.TextMarshaler].
func (s Signature) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, s[:]), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *Signature) UnmarshalText(text []byte) error {
	decoded, err := hex.AppendDecode(nil, text)
	if err != nil || len(decoded) != len(s) {
		return errors.New("a signature is 128 hex digits")
	}
	*s = Signature(decoded)
	return nil
}

// ParseTransaction reads exactly one encoded transaction. Its data shares memory with encoded.
func ParseTransaction(encoded []byte) (Transaction, error) {
	r := reader{rest: encoded}
	tx := readTransaction(&r)
	return tx, r.end("transaction")
}

func readTransaction(r *reader) Transaction {
	tx := Transaction{
		From:     r.array("sender"),
		To:       r.array("recipient"),
		Amount:   r.uint64("amount"),
		Fee:      r.uint64("fee"),
		Sequence: r.uint64("sequence number"),
		Data:     r.sized(MaxDataSize, "data"),
	}
	copy(tx.Signature[:], r.take(len(tx.Signature), "signature"))
	return tx
}

// Bytes returns the transaction's only valid encoding.
func (tx Transaction) Bytes() []byte { return tx.appendTo(make([]byte, 0, tx.Size())) }

// Size returns the length of the encoding.
func (tx Transaction) Size() int { return bareTransactionSize + len(tx.Data) }

// ID identifies the transaction. It is also its leaf in a block's Merkle tree.
func (tx Transaction) ID() Hash {
	var small [1 + bareTransactionSize]byte // a payment without data is hashed with no allocation
	return sha256.Sum256(tx.appendTo(append(small[:0], leafPrefix)))
}

// Sign returns the transaction signed by key. The signature is valid only on the network with that ID.
func (tx Transaction) Sign(key Key, network Hash) Transaction {
	private := key.Ed25519()
	tx.From = Address(private.Public().(ed25519.PublicKey))
	tx.Signature = Signature(ed25519.Sign(private, tx.message(network)))
	return tx
}

// cost is what leaves the sender's account; ok is false if that overflows.
func (tx Transaction) cost() (cost uint64, ok bool) { return add(tx.Amount, tx.Fee) }

func (tx Transaction) message(network Hash) []byte {
	b := make([]byte, 0, len(signingTag)+len(network)+tx.Size())
	return tx.appendUnsigned(append(append(b, signingTag...), network[:]...))
}

func (tx Transaction) appendTo(b []byte) []byte {
	return append(tx.appendUnsigned(b), tx.Signature[:]...)
}

func (tx Transaction) appendUnsigned(b []byte) []byte {
	b = append(b, tx.From[:]...)
	b = append(b, tx.To[:]...)
	b = binary.BigEndian.AppendUint64(b, tx.Amount)
	b = binary.BigEndian.AppendUint64(b, tx.Fee)
	b = binary.BigEndian.AppendUint64(b, tx.Sequence)
	return appendSized(b, tx.Data)
}

func add(a, b uint64) (sum uint64, ok bool) {
	sum, carry := bits.Add64(a, b, 0)
	return sum, carry == 0
}
