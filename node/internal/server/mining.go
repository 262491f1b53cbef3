package server

import (
	"context"
	"crypto/sha256"
	"net/http"
	"slices"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/pow"
)

const (
	longestWorkWait = 20 * time.Second
	// When the mempool changes, Work lets more transactions arrive before it encodes
	// the payload again. It waits longer for a large payload, which costs more to encode.
	gatherTime        = 20 * time.Millisecond
	gatherTimePerByte = 200 * time.Nanosecond
)

// Work implements miner.Source. If the current work has the ID after, it waits up
// to longestWorkWait for the tip or the mempool to change.
func (s *Server) Work(ctx context.Context, rewardTo chain.Address, after chain.Hash) (api.Work, error) {
	for timeout := time.After(longestWorkWait); ; {
		tipChanged, poolChanged := s.Chain.Watch()
		now := s.Now()
		block, err := s.Chain.Template(rewardTo, now)
		if err != nil {
			return api.Work{}, classify(err)
		}
		work := api.Work{
			ID:      sha256.Sum256(slices.Concat(block.Header.Parent[:], block.Header.PayloadHash[:])),
			Header:  block.Header,
			Payload: block.Payload,
			Now:     chain.UnixMilli(now),
		}
		if work.ID != after || timeout == nil {
			return work, nil
		}
		select {
		case <-tipChanged:
		case <-poolChanged:
			select {
			case <-tipChanged:
			case <-time.After(gatherTime + time.Duration(len(block.Payload))*gatherTimePerByte):
			}
		case <-timeout:
			timeout = nil
		case <-ctx.Done():
			return api.Work{}, ctx.Err()
		}
	}
}

// SubmitBlock implements miner.Source. The block is verified like any peer's,
// by decode-reencode, and is on disk before it is announced.
func (s *Server) SubmitBlock(_ context.Context, block chain.Block) (api.Submitted, error) {
	tip, err := s.Chain.Submit(block, s.Now())
	if err != nil {
		return api.Submitted{}, classify(err)
	}
	if tip {
		s.Host().AnnounceBlock(block)
	}
	return api.Submitted{ID: block.Header.ID(), Height: block.Header.Height, Tip: tip}, nil
}

func (s *Server) work(r *http.Request) (work api.Work, err error) {
	rewardTo, after := s.RewardTo, chain.Hash{}
	if text := r.URL.Query().Get("reward_to"); text != "" {
		if rewardTo, err = parseAddress(text); err != nil {
			return work, err
		}
	}
	if text := r.URL.Query().Get("after"); text != "" {
		if after, err = pow.ParseHash(text); err != nil {
			return work, badRequest(err)
		}
	}
	if r.Method == http.MethodHead {
		after = chain.Hash{} // the answer has no body, so there is nothing to wait for
	}
	return s.Work(r.Context(), rewardTo, after)
}

func (s *Server) postBlock(r *http.Request) (api.Submitted, error) {
	encoded, err := readBody(r, chain.MaxBlockSize)
	if err != nil {
		return api.Submitted{}, err
	}
	block, err := chain.ParseBlock(encoded)
	if err != nil {
		return api.Submitted{}, err
	}
	return s.SubmitBlock(r.Context(), block)
}
