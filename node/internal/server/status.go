package server

import (
	"net/http"

	"github.com/agnode/agnode"
	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/p2p"
)

// Status describes the node at this moment.
func (s *Server) Status() api.Status {
	// These are read in the order in which they change, so that a node between two stages never seems ready.
	joining, syncTarget := s.Host().Joining(), s.Host().SyncTarget()
	network, tip := s.Chain.Network(), s.Chain.Tip()
	return api.Status{
		Network:    network.Genesis().Name,
		Genesis:    network.ID(),
		Height:     tip.Header.Height,
		Tip:        tip.ID,
		TipTime:    tip.Header.Time,
		TotalWork:  tip.TotalWork,
		Difficulty: network.NextTarget(tip.State).Difficulty(),
		SyncTarget: syncTarget,
		Joining:    joining,
		Mempool:    s.Chain.PendingCount(),
		Peers:      len(s.Host().Peers()),
		PeerID:     s.Host().ID(),
		Addrs:      s.Host().Addrs(),
		Mining:     s.Miners.Load() > 0,
		Attempts:   s.Attempts.Load(),
		RewardTo:   s.RewardTo,
		Kernel:     codec.Kernel(),
		Version:    agnode.Version(),
		Devnet:     s.Devnet != nil,
		Clock:      s.Vitals.Clock(tip.Header, s.Now()),
	}
}

func (s *Server) status(*http.Request) (api.Status, error) { return s.Status(), nil }

func (s *Server) genesis(r *http.Request) (reply, error) {
	return jsonAnswer(r, s.Chain.Network().Genesis().File()), nil
}

func (s *Server) peers(r *http.Request) (api.Page[api.Peer], error) {
	return pageOf(r, &s.lists.peers, always(s.Host().Peers), func(p p2p.Peer) (api.Peer, error) {
		return api.Peer{ID: p.ID, Addr: p.Addr, Inbound: p.Inbound, Since: chain.UnixMilli(p.Since), Height: p.Height, Tip: p.Tip}, nil
	})
}

func (s *Server) bans(r *http.Request) (api.Page[api.Ban], error) {
	return pageOf(r, &s.lists.bans, always(s.Host().Bans), func(b p2p.Ban) (api.Ban, error) {
		return api.Ban{ID: b.ID, Reason: b.Reason, Until: chain.UnixMilli(b.Until)}, nil
	})
}
