package server

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/codec/entropy"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/pow"
)

// findBlock takes a height, an ID or "tip".
func (s *Server) findBlock(name string) (chain.Entry, error) {
	if name == "tip" {
		return s.Chain.Tip(), nil
	}
	if id, err := pow.ParseHash(name); err == nil {
		entry, err := s.Chain.Entry(id)
		if entry.Invalid {
			return chain.Entry{}, errors.Newf("block %v %w: it proved invalid", id, chain.ErrNotFound)
		}
		return entry, err
	}
	height, err := strconv.ParseUint(name, 10, 64)
	if err != nil {
		return chain.Entry{}, refusal(api.CodeBadRequest, "Give a height, an ID of 64 hex digits, or tip.", "%.80q does not name a block", name)
	}
	return s.Chain.EntryAt(height)
}

func summarize(c *chain.Chain, entry chain.Entry) (api.BlockSummary, error) {
	confirmations, err := c.Confirmations(entry)
	return api.BlockSummary{
		ID:            entry.ID,
		Header:        entry.Header,
		Difficulty:    entry.Header.Target.Difficulty(),
		TotalWork:     entry.TotalWork,
		Confirmations: confirmations,
		Transactions:  int(entry.Transactions),
		PlainSize:     int(entry.PlainSize),
		PayloadSize:   int(entry.PayloadSize),
	}, err
}

// blocks follows parents, so that a page is one branch even if a reorg happens between pages.
func (s *Server) blocks(r *http.Request) (page api.Page[api.BlockSummary], err error) {
	size, err := pageSize(r)
	if err != nil {
		return page, err
	}
	entry, err := s.findBlock(cmp.Or(r.URL.Query().Get("from"), "tip"))
	for ; err == nil; entry, err = s.Chain.Entry(entry.Header.Parent) {
		summary, err := summarize(s.Chain, entry)
		if page.Items = append(page.Items, summary); err != nil || entry.Header.Height == 0 {
			return page, err
		}
		if len(page.Items) == size {
			page.Next = entry.Header.Parent.String()
			break
		}
	}
	return page, err
}

// findBlockToProve finds the block that a request names, and waits for a turn to rebuild its proof.
func (s *Server) findBlockToProve(r *http.Request) (chain.Entry, error) {
	entry, err := s.findBlock(r.PathValue("block"))
	if err != nil {
		return entry, err
	}
	return entry, s.awaitProof(r)
}

// block encodes the proof with the general coder, which also gives its length in bits.
func (s *Server) block(r *http.Request) (api.Block, error) {
	entry, err := s.findBlockToProve(r)
	if err != nil {
		return api.Block{}, err
	}
	const span = 256
	seed := entry.Header.Seed()
	var masks []uint32
	frequencies := make([]uint64, span)
	for _, mask := range s.Chain.Network().Work().Masks(seed) {
		masks = append(masks, uint32(mask))
		frequencies[mask]++
	}
	proof, err := codec.Encode(masks, span)
	if err != nil {
		return api.Block{}, err
	}
	if sha256.Sum256(proof.Bytes) != entry.Header.ProofHash {
		return api.Block{}, errors.Newf("%w: the proof of block %v does not match its header", chain.ErrDamaged, entry.ID)
	}
	measures, err := entropy.OfFrequencies(frequencies, span)
	if err != nil {
		return api.Block{}, err
	}
	summary, err := summarize(s.Chain, entry)
	return api.Block{
		BlockSummary: summary, WorkSeed: seed, Proof: proof.Bytes,
		ProofBits: proof.Bits, AgnentropyBits: measures.Agnentropy.Bits(),
	}, err
}

func (s *Server) rawBlock(r *http.Request) (reply, error) {
	entry, err := s.findBlockToProve(r)
	if err != nil {
		return nil, err
	}
	proof, err := s.Chain.Proof(entry)
	if err != nil {
		return nil, err
	}
	payload, err := s.Chain.Payload(entry)
	block := chain.Block{Header: entry.Header, Proof: proof, Payload: payload}
	return attachment(fmt.Sprintf("block-%d.bin", entry.Header.Height), block.Bytes()), err
}

// blockTransactions puts the block's ID in its cursor, because a height or "tip" may name another block by the next page.
func (s *Server) blockTransactions(r *http.Request) (page api.Page[listedTransaction], err error) {
	at, err := readCursor(r)
	if err != nil {
		return page, err
	}
	entry, err := s.findBlock(cmp.Or(at.version, r.PathValue("block")))
	if err != nil {
		return page, err
	}
	txs, err := s.Chain.Transactions(entry)
	if err != nil {
		return page, err
	}
	if text := r.URL.Query().Get("address"); text != "" {
		address, err := parseAddress(text)
		if err != nil {
			return page, err
		}
		txs = slices.DeleteFunc(slices.Clone(txs), func(tx chain.Transaction) bool { return tx.From != address && tx.To != address })
	}
	at.version = entry.ID.String()
	return pageAt(r, txs, at, func(tx chain.Transaction) (listedTransaction, error) { return summarizeTransaction(tx), nil })
}

func (s *Server) branches(r *http.Request) (api.Page[api.Branch], error) {
	return pageOf(r, &s.lists.branches, s.Chain.Branches, func(b chain.Branch) (api.Branch, error) {
		head, err := summarize(s.Chain, b.Head)
		return api.Branch{Head: head, Fork: b.Fork.ID, ForkHeight: b.Fork.Header.Height}, err
	})
}
