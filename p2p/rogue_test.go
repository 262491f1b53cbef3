package p2p

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"io"
	"math/big"
	"slices"
	"sync"
	"testing"

	"github.com/libp2p/go-libp2p"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"google.golang.org/protobuf/proto"

	"github.com/agnode/agnode/chain"
)

// rogue is a peer that writes both protocols byte by byte, and so can break any
// of their rules. Left alone, it serves its blocks honestly and says nothing unasked.
type rogue struct {
	tb       testing.TB
	host     host.Host
	victim   *testNode
	gossip   network.Stream
	protocol protocol.ID // for its own requests
	topics   []string

	mu       sync.Mutex
	blocks   []chain.Block
	heights  map[chain.Hash]int
	claim    status
	pool     []chain.Transaction
	tamper   tamperer
	requests map[kind][][]chain.Hash
	received []*pb.RPC
}

// A tamperer sends what it likes in place of an honest answer.
type tamperer func(stream network.Stream, k kind, request []chain.Hash, answer []byte)

func answerHonestly(stream network.Stream, k kind, _ []chain.Hash, answer []byte) {
	_ = writeMessage(stream, k, answer) // the victim may have hung up
}

// staySilent keeps a stream open until the victim gives up.
func staySilent(stream network.Stream, _ kind, _ []chain.Hash, _ []byte) {
	_, _ = io.Copy(io.Discard, stream)
}

// on tampers with the answers of one kind.
func on(only kind, tamper tamperer) tamperer {
	return func(stream network.Stream, k kind, request []chain.Hash, answer []byte) {
		if k == only {
			tamper(stream, k, request, answer)
		} else {
			answerHonestly(stream, k, request, answer)
		}
	}
}

// altered sends a changed answer in a good frame.
func altered(change func(answer []byte) []byte) tamperer {
	return func(stream network.Stream, k kind, _ []chain.Hash, answer []byte) {
		answerHonestly(stream, k, nil, change(answer))
	}
}

// newRogue returns a rogue that has not yet dialled its victim.
func newRogue(victim *testNode, blocks ...chain.Block) *rogue {
	h, err := libp2p.New(libp2p.NoListenAddrs, libp2p.DisableRelay(), libp2p.DisableMetrics(),
		libp2p.Transport(tcp.NewTCPTransport), libp2p.ResourceManager(&network.NullResourceManager{}))
	must(victim.tb, err)
	victim.tb.Cleanup(func() { h.Close() })
	r := &rogue{tb: victim.tb, host: h, victim: victim, tamper: answerHonestly, requests: map[kind][][]chain.Hash{}}
	r.protocol, r.topics = victim.legacyProtocol(), []string{victim.wholeBlockTopic(), victim.transactionTopic()}
	h.SetStreamHandler(r.protocol, r.serve)
	h.SetStreamHandler(pubsub.GossipSubID_v11, r.listen)
	return r.having(blocks...)
}

func (r *rogue) id() string { return r.host.ID().String() }

// having sets the rogue's chain, from height 1, and claims its true work.
func (r *rogue) having(blocks ...chain.Block) *rogue { return r.setChain(blocks, true) }

// knowing sets the rogue's chain but not its claim, so that its statuses start no sync.
func (r *rogue) knowing(blocks ...chain.Block) *rogue { return r.setChain(blocks, false) }

func (r *rogue) setChain(blocks []chain.Block, claim bool) *rogue {
	r.mu.Lock()
	defer r.mu.Unlock()
	tip := r.victim.network.Origin()
	r.blocks, r.heights = blocks, map[chain.Hash]int{tip.ID: 0}
	for i, block := range blocks {
		tip = tip.Next(block.Header)
		r.heights[tip.ID] = i + 1
	}
	if claim {
		r.claim = status{tip: tip.ID, height: tip.Header.Height, work: tip.TotalWork}
	}
	return r
}

// boasting claims more work than any chain has.
func (r *rogue) boasting() *rogue {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.claim.height, r.claim.work = 1<<40, new(big.Int).Lsh(big.NewInt(1), 300)
	return r
}

func (r *rogue) tampering(tamper tamperer) *rogue {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tamper = tamper
	return r
}

func (r *rogue) tryDial() error {
	info, err := peer.AddrInfoFromString(r.victim.Addrs()[0])
	must(r.tb, err)
	return r.host.Connect(network.WithForceDirectDial(context.Background(), "test"), *info)
}

// dial connects, though the victim may hang up at once.
func (r *rogue) dial() *rogue {
	r.tb.Helper()
	must(r.tb, r.tryDial())
	return r
}

// join connects, and enters the victim's mesh for its topics.
func (r *rogue) join() *rogue {
	r.tb.Helper()
	r.forget()
	r.dial()
	eventually(r.tb, "the victim greets the rogue", func() bool { return r.victim.hasPeer(r.id()) && r.heard(func(*pb.RPC) bool { return true }) })
	var err error
	r.gossip, err = r.host.NewStream(context.Background(), r.victim.host.ID(), pubsub.GossipSubID_v11)
	must(r.tb, err)
	hello := &pb.RPC{Control: &pb.ControlMessage{}}
	for _, topic := range r.topics {
		hello.Subscriptions = append(hello.Subscriptions, &pb.RPC_SubOpts{Subscribe: proto.Bool(true), Topicid: &topic})
		hello.Control.Graft = append(hello.Control.Graft, &pb.ControlGraft{TopicID: &topic})
	}
	r.send(hello)
	r.flush()
	return r
}

func (r *rogue) serve(stream network.Stream) {
	defer stream.Close()
	k, request, err := readMessage(stream, true)
	if err != nil {
		return
	}
	ids, _ := parseHashes(request) // a status has none
	r.mu.Lock()
	r.requests[k] = append(r.requests[k], ids)
	answer, tamper := r.answer(k, ids), r.tamper
	if kinds[k].version > legacyVersion {
		answer = r.answerVersion2(k, request)
	}
	r.mu.Unlock()
	tamper(stream, k, ids, answer)
}

func (r *rogue) answer(k kind, ids []chain.Hash) (answer []byte) {
	switch k {
	case kindStatus:
		return r.claim.bytes()
	case kindHeaders:
		for _, id := range ids {
			if height, known := r.heights[id]; known {
				for _, block := range r.blocks[height:min(height+maxHeaders, len(r.blocks))] {
					answer = append(answer, block.Header.Bytes()...)
				}
				break
			}
		}
	case kindPayloads:
		answer, _ = answerItems(ids, fullAnswer, func(id chain.Hash) ([]byte, error) {
			if height := r.heights[id]; height > 0 {
				return r.blocks[height-1].Payload, nil
			}
			return nil, chain.ErrNotFound
		})
	}
	return answer
}

// asked returns the IDs of each request of a kind so far.
func (r *rogue) asked(k kind) [][]chain.Hash {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.requests[k])
}

func (r *rogue) awaitAsked(k kind, times int) {
	r.tb.Helper()
	eventually(r.tb, "the rogue is asked", func() bool { return len(r.asked(k)) >= times })
}

// open starts a request with any bytes.
func (r *rogue) open(raw []byte) (network.Stream, error) {
	stream, err := r.host.NewStream(network.WithNoDial(context.Background(), "test"), r.victim.host.ID(), r.protocol)
	if err == nil {
		_, err = stream.Write(raw)
	}
	return stream, err
}

func (r *rogue) request(k kind, body []byte) ([]byte, error) {
	stream, err := r.open(frame(k, body))
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	_, answer, err := readMessage(stream, false)
	return answer, err
}

func (r *rogue) listen(stream network.Stream) {
	defer stream.Close()
	for reader := bufio.NewReader(stream); ; {
		size, err := binary.ReadUvarint(reader)
		if err != nil {
			return
		}
		encoded, rpc := make([]byte, size), &pb.RPC{}
		if _, err := io.ReadFull(reader, encoded); err != nil || proto.Unmarshal(encoded, rpc) != nil {
			return
		}
		r.mu.Lock()
		r.received = append(r.received, rpc)
		r.mu.Unlock()
	}
}

// forget drops the record of what the victim sent.
func (r *rogue) forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.received = nil
	clear(r.requests)
}

func (r *rogue) heard(matches func(*pb.RPC) bool) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.ContainsFunc(r.received, matches)
}

// forwarded returns the victim's message with that data, or nil.
func (r *rogue) forwarded(data []byte) (found *pb.Message) {
	r.heard(func(rpc *pb.RPC) bool {
		for _, message := range rpc.Publish {
			if bytes.Equal(message.Data, data) {
				found = message
			}
		}
		return found != nil
	})
	return found
}

func (r *rogue) awaitForwarded(data []byte) {
	r.tb.Helper()
	eventually(r.tb, "the message is forwarded", func() bool { return r.forwarded(data) != nil })
}

func (r *rogue) send(rpc *pb.RPC) {
	encoded, err := proto.Marshal(rpc)
	if err != nil {
		r.tb.Error(err)
	}
	_, _ = r.gossip.Write(append(binary.AppendUvarint(nil, uint64(len(encoded))), encoded...)) // the victim may have hung up
}

func (r *rogue) publish(topic string, messages ...[]byte) {
	rpc := &pb.RPC{}
	for _, data := range messages {
		rpc.Publish = append(rpc.Publish, &pb.Message{Topic: &topic, Data: data})
	}
	r.send(rpc)
}

func (r *rogue) publishBlock(block chain.Block) { r.publish(r.victim.wholeBlockTopic(), block.Bytes()) }
func (r *rogue) publishTx(tx chain.Transaction) { r.publish(r.victim.transactionTopic(), tx.Bytes()) }

// flush returns once the victim has read all that the rogue sent, and the rogue
// all that was queued for it. It offers a message, and waits to be asked for it.
func (r *rogue) flush() {
	r.tb.Helper()
	id, topic := rand.Text(), r.topics[0]
	r.send(&pb.RPC{Control: &pb.ControlMessage{Ihave: []*pb.ControlIHave{{TopicID: &topic, MessageIDs: []string{id}}}}})
	eventually(r.tb, "the victim asks for an offered message", func() bool {
		return r.heard(func(rpc *pb.RPC) bool {
			return slices.ContainsFunc(rpc.GetControl().GetIwant(), func(want *pb.ControlIWant) bool { return slices.Contains(want.MessageIDs, id) })
		})
	})
}
