package chain

import (
	"encoding/binary"

	"github.com/agnode/agnode/pow"
)

const (
	// HeaderSize is the length of every encoded header.
	HeaderSize = 220

	blockVersion = 1
)

// Hash is a SHA-256 digest, such as the ID of a block or a transaction.
type Hash = pow.Hash

// Header commits to a block's place, contents and work.
type Header struct {
	Version     uint32     `json:"version"`
	Parent      Hash       `json:"parent"`
	Height      uint64     `json:"height"`
	Time        uint64     `json:"time_ms"` // Unix milliseconds
	Target      pow.Target `json:"target"`
	Miner       Address    `json:"miner"`
	TxRoot      Hash       `json:"tx_root"`
	PayloadHash Hash       `json:"payload_hash"`
	Nonce       uint64     `json:"nonce,string"` // a string, because many JSON readers would round it
	ProofHash   Hash       `json:"proof_hash"`
}

// ParseHeader reads exactly one encoded header.
func ParseHeader(encoded []byte) (Header, error) {
	r := reader{rest: encoded}
	header := readHeader(&r)
	return header, r.end("header")
}

func readHeader(r *reader) Header {
	return Header{
		Version:     r.uint32("version"),
		Parent:      r.array("parent"),
		Height:      r.uint64("height"),
		Time:        r.uint64("time"),
		Target:      r.array("target"),
		Miner:       r.array("miner"),
		TxRoot:      r.array("transaction root"),
		PayloadHash: r.array("payload hash"),
		Nonce:       r.uint64("nonce"),
		ProofHash:   r.array("proof hash"),
	}
}

// Bytes returns the header's only valid encoding.
func (h Header) Bytes() []byte {
	return append(binary.BigEndian.AppendUint64(h.fields(), h.Nonce), h.ProofHash[:]...)
}

// Seed returns what the header's proof must be derived from.
func (h Header) Seed() Hash { return pow.Seed(h.fields(), h.Nonce) }

// ID identifies the block, and is the hash that must meet the target.
func (h Header) ID() Hash { return pow.ID(h.Seed(), h.ProofHash) }

// Job returns the search for this header's nonce.
func (h Header) Job() pow.Job { return pow.Job{Fields: h.fields(), Target: h.Target} }

// fields encodes everything before the nonce.
func (h Header) fields() []byte {
	b := binary.BigEndian.AppendUint32(make([]byte, 0, HeaderSize), h.Version)
	b = append(b, h.Parent[:]...)
	b = binary.BigEndian.AppendUint64(b, h.Height)
	b = binary.BigEndian.AppendUint64(b, h.Time)
	b = append(b, h.Target[:]...)
	b = append(b, h.Miner[:]...)
	b = append(b, h.TxRoot[:]...)
	return append(b, h.PayloadHash[:]...)
}
