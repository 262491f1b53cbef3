// Package p2p keeps a chain and its mempool in step with those of its peers, over libp2p.
//
// Two mechanisms share the work. Gossip pushes each new block and transaction
// to the peers quickly, but it may lose messages. Requests are slower and
// reliable: peers tell each other their tips in a status, and a node that finds
// itself behind asks for what it lacks. A block whose parent is unknown is
// therefore never held. It is dropped, and the next status starts a sync.
//
// A peer is banned only for something that no honest peer does, such as sending
// an invalid block. Silence and slowness are no offence: the node asks another peer.
//
// The files, by subject:
//
//	p2p.go, libp2p.go        the Host, and the set-up of libp2p
//	peers.go, gate.go        the connected peers, their statuses, and bans
//	address.go               reading and checking addresses
//	addressbook.go           whom to dial, and when
//	discovery.go             finding more peers through the DHT
//	gossip.go, oversize.go   gossip, and its limits
//	message.go               the encoding of requests and answers
//	request.go, serve.go     asking and answering
//	sync.go                  catching up with a heavier chain; it opens with the method
//	sync_headers.go          its first stage, which fetches and verifies headers
//	sync_payloads.go         its second stage, which downloads payloads
//	mempool_sync.go          fetching pending transactions
//
// docs/network.md specifies every message.
package p2p
