package p2p

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"runtime"
	"slices"
	"time"

	"github.com/cockroachdb/errors"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/time/rate"

	"github.com/agnode/agnode/chain"
)

const (
	// maxGossipSize leaves room for gossipsub's envelope around the largest block.
	maxGossipSize = chain.MaxBlockSize + 64<<10
	// A peer's messages on one topic beyond this rate are dropped unseen, which
	// bounds the cache of seen IDs. What an honest peer loses so is fetched by
	// request. A message counts once more for each gossipUnit of its bytes, and
	// uselessCost times more if it turns out not to be worth forwarding.
	gossipPerSecond = 500
	gossipBurst     = 2000
	gossipUnit      = 16 << 10
	uselessCost     = 9
	// maxBatch is the most messages that gossipsub asks a peer for at once.
	maxBatch = 5000
	// How many messages may wait for, or be in, validation.
	validationQueue     = 64
	blockValidations    = 16
	transactionsAtATime = 256
)

var errBatch = errors.Newf("it gossiped over %d messages at once", maxBatch)

// gossip validates every message before gossipsub forwards it. Validating a
// message is also what adds it to the chain, so nothing subscribes.
type gossip struct {
	*Host
	compactBlocks             *pubsub.Topic
	wholeBlocks, transactions *pubsub.Topic // shared only with legacy peers
	verifying                 chan struct{} // limits how many blocks are verified at once
}

func startGossip(h *Host) (*gossip, error) {
	g := &gossip{Host: h, verifying: make(chan struct{}, max(runtime.GOMAXPROCS(0), 2))}
	topics := []string{h.compactBlockTopic(), h.wholeBlockTopic(), h.transactionTopic()}
	router, err := pubsub.NewGossipSub(h.ctx, sizeWatchingHost{h.host, h.ban},
		pubsub.WithMaxMessageSize(maxGossipSize),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign),
		pubsub.WithNoAuthor(),
		pubsub.WithMessageIdFn(messageID),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(topics...)),
		pubsub.WithValidateQueueSize(validationQueue),
		pubsub.WithPeerOutboundQueueSize(validationQueue),
		pubsub.WithAppSpecificRpcInspector(g.admit),
		pubsub.WithPeerScore(g.scoring(topics...)),
	)
	if err != nil {
		return nil, err
	}
	if h.extended != nil {
		if g.compactBlocks, err = g.join(router, h.compactBlockTopic(), h.relay.take, blockValidations); err != nil {
			return nil, err
		}
	}
	if g.wholeBlocks, err = g.join(router, h.wholeBlockTopic(), h.takeWholeBlock, blockValidations); err != nil {
		return nil, err
	}
	g.transactions, err = g.join(router, h.transactionTopic(), h.takeTransaction, transactionsAtATime)
	return g, err
}

// messageID hashes all of a message. An ID counts as seen before the message is
// validated, so with the block's own ID a corrupted copy would shut out the real one.
func messageID(message *pb.Message) string {
	hash := sha256.New()
	hash.Write(binary.BigEndian.AppendUint32(nil, uint32(len(message.GetTopic()))))
	hash.Write([]byte(message.GetTopic()))
	hash.Write(message.GetData())
	return string(hash.Sum(nil))
}

// gossipLimits gives each topic its own limit, so that a burst of transactions cannot crowd out a block.
func (h *Host) gossipLimits() map[string]*rate.Limiter {
	return map[string]*rate.Limiter{
		h.compactBlockTopic(): rate.NewLimiter(gossipPerSecond, gossipBurst),
		h.wholeBlockTopic():   rate.NewLimiter(gossipPerSecond, gossipBurst),
		h.transactionTopic():  rate.NewLimiter(gossipPerSecond, gossipBurst),
	}
}

// admit trims what a peer sent before gossipsub looks at it. It must not block.
func (g *gossip) admit(from peer.ID, rpc *pubsub.RPC) error {
	if len(rpc.Publish) > maxBatch {
		g.spawn(func() { g.ban(from, errBatch) })
		return errBatch
	}
	// Every node subscribes to the legacy topics, and lists all its topics in its first message. Hiding
	// them from gossipsub when the peer also takes compact blocks keeps whole messages off that link.
	compact := func(s *pb.RPC_SubOpts) bool { return s.GetTopicid() == g.compactBlockTopic() }
	if i := slices.IndexFunc(rpc.Subscriptions, compact); i >= 0 && g.extended != nil {
		rpc.Subscriptions = rpc.Subscriptions[i : i+1]
	}
	r := g.peers.get(from)
	rpc.Publish = slices.DeleteFunc(rpc.Publish, func(message *pb.Message) bool {
		// Unknown fields are not in the ID, but would be kept and forwarded: 512 KiB around each payment.
		message.ProtoReflect().SetUnknown(nil)
		if r == nil {
			return true
		}
		limit, known := r.gossip[message.GetTopic()]
		return !known || !limit.AllowN(time.Now(), 1+len(message.Data)/gossipUnit)
	})
	return nil
}

// scoring keeps in the mesh the peers that deliver first, and stops listening
// to one that sends an invalid message, even before its connection is closed.
func (g *gossip) scoring(topics ...string) (*pubsub.PeerScoreParams, *pubsub.PeerScoreThresholds) {
	params := &pubsub.PeerScoreParams{
		SkipAtomicValidation:      true,
		Topics:                    map[string]*pubsub.TopicScoreParams{},
		AppSpecificScore:          func(peer.ID) float64 { return 0 },
		BehaviourPenaltyWeight:    -1,
		BehaviourPenaltyThreshold: 10,
		BehaviourPenaltyDecay:     pubsub.ScoreParameterDecay(time.Minute),
		DecayInterval:             pubsub.DefaultDecayInterval,
		DecayToZero:               pubsub.DefaultDecayToZero,
		RetainScore:               g.timing.ban / 2, // so that it does not outlast the ban
	}
	for _, topic := range topics {
		params.Topics[topic] = &pubsub.TopicScoreParams{
			SkipAtomicValidation:           true,
			TopicWeight:                    1,
			TimeInMeshQuantum:              time.Second,
			FirstMessageDeliveriesWeight:   1,
			FirstMessageDeliveriesDecay:    pubsub.ScoreParameterDecay(10 * time.Minute),
			FirstMessageDeliveriesCap:      20,
			InvalidMessageDeliveriesWeight: -1000,
			InvalidMessageDeliveriesDecay:  pubsub.ScoreParameterDecay(10 * time.Minute),
		}
	}
	return params, &pubsub.PeerScoreThresholds{
		SkipAtomicValidation: true,
		GossipThreshold:      -100,
		PublishThreshold:     -200,
		GraylistThreshold:    -400,
	}
}

// A taker adds a peer's message to the chain. It reports whether to forward the
// message, or the offence that it was.
type taker func(from *remote, data []byte) (forward bool, offence error)

func (g *gossip) join(router *pubsub.PubSub, name string, take taker, concurrency int) (*pubsub.Topic, error) {
	validate := func(_ context.Context, from peer.ID, message *pubsub.Message) pubsub.ValidationResult {
		if from == g.host.ID() {
			return pubsub.ValidationAccept // the chain took it before it was announced
		}
		r := g.peers.get(from)
		if r == nil || !g.enter() {
			return pubsub.ValidationIgnore
		}
		defer g.leave()
		switch forward, offence := take(r, message.GetData()); {
		case offence != nil:
			g.ban(from, offence)
			return pubsub.ValidationReject
		case forward:
			return pubsub.ValidationAccept
		default:
			r.gossip[name].ReserveN(time.Now(), uselessCost)
			return pubsub.ValidationIgnore
		}
	}
	if err := router.RegisterTopicValidator(name, validate, pubsub.WithValidatorConcurrency(concurrency)); err != nil {
		return nil, err
	}
	topic, err := router.Join(name)
	if err == nil {
		_, err = topic.Relay()
	}
	return topic, err
}

// verify runs an expensive check of a peer's block, once a processor is free for it.
func (g *gossip) verify(from *remote, check func() error) error {
	g.verifying <- struct{}{}
	defer func() { <-g.verifying }()
	if g.ctx.Err() != nil || g.gate.banned(from.id) { // for an earlier message, while this one waited
		return context.Canceled
	}
	return check()
}

// judge returns the offence, if any, of a peer whose gossiped block was not added.
func (h *Host) judge(from *remote, refusal error) (offence error) {
	switch {
	case refusal == nil, errors.IsAny(refusal, chain.ErrKnown, chain.ErrTooLittleWork, context.Canceled):
	case errors.Is(refusal, chain.ErrInvalid):
		return refusal
	case errors.IsAny(refusal, chain.ErrOrphan, chain.ErrNotYet, chain.ErrNotRebuilt):
		h.log.Debug("put a block aside", "peer", from.id, "reason", refusal)
		nudge(from.ask) // its status will start a sync if the block matters
	default:
		h.log.Error("cannot add a block", "error", refusal)
	}
	return nil
}

// publish only logs a failure, since peers will ask for whatever they miss.
func (g *gossip) publish(topic *pubsub.Topic, data []byte) {
	if err := topic.Publish(g.ctx, data); err != nil && g.ctx.Err() == nil {
		g.log.Warn("cannot gossip", "error", err)
	}
}

// Relaying reports whether the host has greeted a peer and knows its gossip
// topics, so that what the host announces from now on reaches it promptly.
func (h *Host) Relaying(peerID string) bool {
	id, err := peer.Decode(peerID)
	if err != nil {
		return false
	}
	r, topic := h.peers.get(id), h.gossip.compactBlocks
	if r == nil || r.claim() == nil {
		return false
	} else if r.legacy() {
		topic = h.gossip.wholeBlocks
	}
	return slices.Contains(topic.ListPeers(), id)
}
