package node

import (
	"path/filepath"

	"github.com/agnode/agnode/node/keyfile"
	"github.com/agnode/agnode/p2p"
)

// peerConfigurer is an optional interface of [Config.Devnet]. Through it, package
// devnet chooses a node's ports and shapes its links each time that its host starts.
type peerConfigurer interface{ ConfigurePeers(*p2p.Config) }

func (n *Node) startHost() error {
	identity, err := keyfile.LoadOrCreate(filepath.Join(n.config.Dir, identityFile))
	if err != nil {
		return err
	}
	config := p2p.Config{
		Identity: identity, Listen: n.config.Listen, Peers: n.config.Peers,
		PeerFile: filepath.Join(n.config.Dir, peerFile), Logger: n.log, Now: n.config.Now,
	}
	if len(config.Listen) == 0 {
		config.Listen = []string{"/ip4/127.0.0.1/tcp/0"}
	}
	if devnet, ok := n.config.Devnet.(peerConfigurer); ok {
		devnet.ConfigurePeers(&config)
	}
	host, err := p2p.Start(peersChain{n.chain, &n.vitals}, config)
	if err == nil {
		n.host.Store(host)
	}
	return err
}

// Host returns the node's presence among its peers. [Node.RestartHost] replaces it.
func (n *Node) Host() *p2p.Host { return n.host.Load() }

// RestartHost closes the node's host, unless it is closed already, and starts a
// new one with the same identity. The new host remembers no message and no
// peer's tip. The chain and the API stay up. If it fails, the node stops.
func (n *Node) RestartHost() error {
	n.restarting.Lock()
	defer n.restarting.Unlock()
	err := ErrClosed
	n.task(func() {
		if err = n.Host().Close(); err == nil {
			err = n.startHost()
		}
	})
	if err != nil {
		n.stop(err)
	}
	return err
}
