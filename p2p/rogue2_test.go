package p2p

import (
	"bytes"
	"context"
	"io"
	"slices"

	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/network"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/codec"
)

// version2 makes a rogue speak version 2, and serve these pending transactions.
func (r *rogue) version2(pool ...chain.Transaction) *rogue {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pool, r.topics, r.protocol = pool, []string{r.victim.compactBlockTopic()}, r.victim.requestProtocol()
	r.host.SetStreamHandler(r.protocol, r.serve)
	r.host.SetStreamHandler(r.victim.mempoolProtocol(), func(stream network.Stream) { _, _ = io.Copy(io.Discard, stream) })
	return r
}

// answerVersion2 needs the rogue's lock.
func (r *rogue) answerVersion2(k kind, request []byte) (answer []byte) {
	switch k {
	case kindCompactBlock:
		if height := r.heights[chain.Hash(request)]; height > 0 {
			return compactOf(r.blocks[height-1]).bytes()
		}
	case kindBlockTransactions:
		gaps, _ := parseGapRequest(request)
		if height := r.heights[gaps.block]; height > 0 {
			txs := transactionsOf(r.blocks[height-1])
			for _, position := range gaps.positions {
				answer = appendItem(answer, txs[position].Bytes())
			}
		}
	case kindPoolTransactions:
		ids, _ := parsePoolIDs(request)
		answer, _ = answerItems(ids, fullPoolAnswer, func(id poolID) ([]byte, error) {
			if i := slices.IndexFunc(r.pool, func(tx chain.Transaction) bool { return newPoolID(tx.ID()) == id }); i >= 0 {
				return r.pool[i].Bytes(), nil
			}
			return nil, chain.ErrNotFound
		})
	}
	return answer
}

// transactionsOf returns none for a payload that is invalid.
func transactionsOf(block chain.Block) (txs []chain.Transaction) {
	plain, _ := codec.DecodeFramed(block.Payload, chain.MaxPayloadSize)
	for size := paymentSize; size <= len(plain); size++ {
		if tx, err := chain.ParseTransaction(plain[:size]); err == nil {
			txs, plain, size = append(txs, tx), plain[size:], paymentSize-1
		}
	}
	return txs
}

func compactOf(block chain.Block) compactBlock {
	return newCompactBlock(block.Header, block.Proof, transactionsOf(block))
}

func (r *rogue) publishCompact(compact compactBlock) {
	r.publish(r.victim.compactBlockTopic(), compact.bytes())
}

// announceRaw writes any bytes on a new mempool stream.
func (r *rogue) announceRaw(raw []byte) {
	stream, err := r.host.NewStream(network.WithNoDial(context.Background(), "test"), r.victim.host.ID(), r.victim.mempoolProtocol())
	must(r.tb, err)
	_, _ = stream.Write(raw) // the victim may have hung up
}

func (r *rogue) offer(txs ...chain.Transaction) {
	var ids []poolID
	for _, tx := range txs {
		ids = append(ids, newPoolID(tx.ID()))
	}
	r.announceRaw(frame(kindAnnouncement, poolIDBytes(ids)))
}

// heardOn reports whether the victim has gossiped anything on a topic that contains part.
func (r *rogue) heardOn(topic string, part []byte) bool {
	return r.heard(func(rpc *pb.RPC) bool {
		return slices.ContainsFunc(rpc.Publish, func(m *pb.Message) bool { return m.GetTopic() == topic && bytes.Contains(m.Data, part) })
	})
}
