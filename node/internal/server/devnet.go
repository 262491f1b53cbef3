package server

import (
	"context"
	"net/http"
	"time"

	"github.com/agnode/agnode/node/api"
)

const longestHeal = 45 * time.Second

var errNoDevnet = refusal(api.CodeNotFound, "Point --node at one of the nodes that `agnode devnet` runs.", "this node is not part of a devnet")

func (s *Server) devnet(*http.Request) (api.Devnet, error) {
	if s.Devnet == nil {
		return api.Devnet{}, errNoDevnet
	}
	return s.Devnet.Describe(), nil
}

func (s *Server) partition(r *http.Request) (api.Devnet, error) {
	if s.Devnet == nil {
		return api.Devnet{}, errNoDevnet
	}
	partition, err := readJSON[api.Partition](r, 16<<10)
	if err != nil {
		return api.Devnet{}, err
	}
	if err := s.Devnet.Partition(partition.Groups...); err != nil {
		return api.Devnet{}, badRequest(err)
	}
	return s.Devnet.Describe(), nil
}

func (s *Server) heal(r *http.Request) (api.Healed, error) {
	if s.Devnet == nil {
		return api.Healed{}, errNoDevnet
	}
	ctx, cancel := context.WithTimeout(r.Context(), longestHeal)
	defer cancel()
	return s.Devnet.Heal(ctx)
}
