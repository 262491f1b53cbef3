package p2p

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p/core/network"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

// withProof returns a block whose ID meets its target, with a proof that is changed and then committed to.
func withProof(n *chain.Network, block chain.Block, change func(proof []byte) []byte) chain.Block {
	for ; ; block.Header.Nonce++ {
		block.Proof = change(n.Work().Proof(block.Header.Seed()))
		block.Header.ProofHash = sha256.Sum256(block.Proof)
		if block.Header.Target.MetBy(block.Header.ID()) {
			return block
		}
	}
}

// invalidBlocks returns children of block 0, each with a part of the reason for refusing it.
func invalidBlocks(n *chain.Network) map[string]struct {
	block  chain.Block
	reason error
} {
	branch := chaintest.NewBranch(n)
	respelled := branch.Draft(pay(n, chaintest.Alice, 0))
	respelled.Payload = append(bytes.Clone(respelled.Payload), 0)
	respelled.Header.PayloadHash = sha256.Sum256(respelled.Payload)
	lazy := branch.Draft()
	for lazy.Header.Target.MetBy(lazy.Header.ID()) {
		lazy.Header.Nonce++
	}
	return map[string]struct {
		block  chain.Block
		reason error
	}{
		"no work":                     {lazy, chain.ErrAboveTarget},
		"the proof of other masks":    {withProof(n, branch.Draft(), func([]byte) []byte { return n.Work().Proof(chain.Hash{}) }), chain.ErrProof},
		"a proof's second spelling":   {withProof(n, branch.Draft(), func(p []byte) []byte { return append(p, 0) }), chain.ErrProof},
		"a payload's second spelling": {chaintest.Solve(n, respelled), chain.ErrPayloadCode},
		"a payment with no funds":     {chaintest.Solve(n, branch.Draft(pay(n, newKey(), 0))), chain.ErrFunds},
	}
}

func TestInvalidBlocksAreBanned(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	node := startNode(t, n)
	watcher := newRogue(node).join()
	// Each way has its own blocks, or the second would be refused from memory.
	for name, bad := range invalidBlocks(n) {
		t.Log("gossiping", name)
		sender := newRogue(node).join()
		sender.publishBlock(bad.block)
		node.awaitBan(sender.id(), bad.reason.Error())
		if watcher.forwarded(bad.block.Bytes()) != nil {
			t.Errorf("a block with %s was forwarded", name)
		}
	}
	for name, bad := range invalidBlocks(n) {
		t.Log("serving", name)
		source := newRogue(node, bad.block)
		_ = source.tryDial() // the ban may come before the dial returns
		node.awaitBan(source.id(), bad.reason.Error())
	}
	if height := node.chain.Tip().Header.Height; height != 0 {
		t.Errorf("the tip moved to height %d", height)
	}
}

func claimSize(k kind, size int) []byte {
	return binary.BigEndian.AppendUint32([]byte{byte(k)}, uint32(size))
}

func TestBadMessagesAreBanned(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	node := startNode(t, n)
	request := func(raw []byte) func(*rogue) {
		return func(r *rogue) { _, _ = r.open(raw) } // the ban may cut the write short
	}
	tx := pay(n, chaintest.Alice, 0)
	for _, c := range []struct {
		name, reason string
		offend       func(*rogue)
	}{
		{"oversized gossip", errOversized.Error(), func(r *rogue) { r.publish(node.wholeBlockTopic(), make([]byte, maxGossipSize)) }},
		{"an oversized batch", errBatch.Error(), func(r *rogue) { r.publish("", make([][]byte, maxBatch+1)...) }},
		{"no block", "malformed block", func(r *rogue) { r.publish(node.wholeBlockTopic(), []byte("junk")) }},
		{"a transaction's second spelling", "follow its end", func(r *rogue) { r.publish(node.transactionTopic(), append(tx.Bytes(), 0)) }},
		{"another network's transaction", "another network", func(r *rogue) { r.publishTx(tx.Sign(chaintest.Alice, chain.Hash{})) }},
		{"an oversized request", "over the limit", request(claimSize(kindHeaders, (maxAskedIDs+1)*hashSize))},
		{"a request of 4 GiB", "over the limit", request(claimSize(kindPayloads, 1<<32-1))},
		{"an unknown request", "unknown kind", request(frame(99, nil))},
		{"a short status", "a status of 3 bytes", request(frame(kindStatus, make([]byte, 3)))},
		{"part of an ID", "no multiple", request(frame(kindPayloads, make([]byte, 33)))},
	} {
		t.Log("sending", c.name)
		sender := newRogue(node).join()
		c.offend(sender)
		node.awaitBan(sender.id(), c.reason)
	}
}

func TestBadAnswersAreBanned(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	node := startNode(t, n)
	branch := chaintest.NewBranch(n)
	blocks := minePayments(&branch, 3)
	raw := func(message []byte) tamperer {
		return func(stream network.Stream, _ kind, _ []chain.Hash, _ []byte) { _, _ = stream.Write(message) }
	}
	offering := func(named chain.Hash, sent []byte) tamperer {
		return func(stream network.Stream, k kind, _ []chain.Hash, _ []byte) {
			answerHonestly(stream, k, nil, map[kind][]byte{
				kindStatus:       status{work: n.Origin().TotalWork, pending: 1}.bytes(),
				kindPending:      named[:],
				kindTransactions: appendItem(nil, sent),
			}[k])
		}
	}
	tx := pay(n, chaintest.Alice, 0)
	forged := tx.Sign(chaintest.Alice, chain.Hash{})
	for _, c := range []struct {
		name, reason string
		tamper       tamperer
	}{
		{"too many headers", "over the limit", on(kindHeaders, raw(claimSize(kindHeaders, (maxHeaders+1)*chain.HeaderSize)))},
		{"oversized payloads", "over the limit", on(kindPayloads, raw(claimSize(kindPayloads, maxAnswerSize+1)))},
		{"another kind", "an answer of kind", on(kindHeaders, raw(frame(kindPending, nil)))},
		{"part of a header", "no multiple", on(kindHeaders, altered(func(b []byte) []byte { return b[1:] }))},
		{"a gap in its headers", chain.ErrParent.Error(), on(kindHeaders, altered(func(b []byte) []byte {
			return slices.Delete(b, chain.HeaderSize, 2*chain.HeaderSize)
		}))},
		{"a false payload", chain.ErrPayloadMismatch.Error(), on(kindPayloads, altered(func(b []byte) []byte { b[9] ^= 1; return b }))},
		{"one small payload at a time", "1 items for 3 IDs", on(kindPayloads, altered(func([]byte) []byte { return appendItem(nil, blocks[0].Payload) }))},
		{"another transaction", "not asked for", offering(chain.Hash{1}, tx.Bytes())},
		{"a forged transaction", chain.ErrSignature.Error(), offering(forged.ID(), forged.Bytes())},
	} {
		t.Log("answering with", c.name)
		source := newRogue(node, blocks...).tampering(c.tamper)
		_ = source.tryDial() // the ban may come before the dial returns
		node.awaitBan(source.id(), c.reason)
	}
	// None of it counts against the blocks themselves.
	newRogue(node, blocks...).dial()
	node.awaitTip(blocks...)
}

func TestBanKeepsAPeerOutUntilItExpires(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	node := startNode(t, n, gossipOnly, func(n *testNode) { n.config.timing.ban = 3 * time.Second })
	offender := newRogue(node).join()
	offender.publish(node.wholeBlockTopic(), []byte("junk"))
	node.awaitBan(offender.id(), "malformed")
	ban, _ := node.gate.bans.Peek(offender.host.ID())

	eventually(t, "the offender is let back in", func() bool {
		_ = offender.tryDial()
		_, err := offender.request(kindHeaders, nil)
		if err != nil {
			time.Sleep(100 * time.Millisecond) // only paces the dials
		}
		return err == nil
	})
	if early := time.Until(ban.Until); early > 0 {
		t.Errorf("it was served %v before its ban ended", early)
	}
	wantNoBans(t, node)

	// Gossipsub's score has forgiven it too.
	block := mineEmpty(n, 1)[0]
	must(t, offender.host.Network().ClosePeer(node.host.ID()))
	eventually(t, "it has left", func() bool { return !node.hasPeer(offender.id()) })
	offender.join().publishBlock(block)
	node.awaitTip(block)
}

// rotting is a store whose payloads and accounts can go bad.
type rotting struct {
	chain.Store
	payloads, accounts atomic.Bool
}

func (s *rotting) option() option {
	return func(n *testNode) { n.wrapStore = func(inner chain.Store) chain.Store { s.Store = inner; return s } }
}

func (s *rotting) Payload(block chain.Hash) ([]byte, error) {
	payload, err := s.Store.Payload(block)
	if err == nil && s.payloads.Load() {
		payload[len(payload)/2] ^= 1
	}
	return payload, err
}

func (s *rotting) Account(address chain.Address) (chain.Account, error) {
	if s.accounts.Load() {
		return chain.Account{}, errors.Wrap(chain.ErrDamaged, "an account")
	}
	return s.Store.Account(address)
}

func TestDamagedPayloadIsNotServed(t *testing.T) {
	t.Parallel()
	n, disk := chaintest.Network(t), &rotting{}
	branch := chaintest.NewBranch(n)
	blocks := append(minePayments(&branch, 3), branch.MineEmpty(recentBlocks)...) // or they would be served in compact form
	damaged, late := startNode(t, n, disk.option()).feed(blocks...), startNode(t, n)
	disk.payloads.Store(true)

	id := blocks[0].Header.ID()
	if answer, err := newRogue(damaged).dial().request(kindPayloads, id[:]); err == nil {
		t.Errorf("it served %x", answer)
	}
	damaged.awaitLog(chain.ErrDamaged.Error() + ": block 1")
	late.connect(damaged)
	late.awaitLog(errNoSupplier.Error())
	late.connect(startNode(t, n).feed(blocks...))
	late.awaitTip(blocks...)
	wantNoBans(t, damaged, late)
}

func TestDamageIsNotBlamedOnAPeer(t *testing.T) {
	t.Parallel()
	n, disk := chaintest.Network(t), &rotting{}
	node := startNode(t, n, disk.option())
	source := newRogue(node).join()
	disk.accounts.Store(true)

	branch := chaintest.NewBranch(n)
	blocks := minePayments(&branch, 2)
	source.publishTx(pay(n, chaintest.Bob, 0))
	source.publishBlock(blocks[0])
	source.having(blocks...)
	for _, failure := range []string{"cannot add a transaction", "cannot add a block", "cannot sync"} {
		node.awaitLog(failure)
	}
	if !strings.Contains(node.logs.String(), chain.ErrDamaged.Error()) {
		t.Error("the log does not name the damage")
	}
	// Nor is it blamed on the blocks.
	disk.accounts.Store(false)
	node.awaitTip(blocks...)
	wantNoBans(t, node)
}
