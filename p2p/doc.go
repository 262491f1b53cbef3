// Package p2p keeps a chain and its mempool in step with those of its peers, over libp2p.
//
// Two mechanisms share the work. Relay tells the peers of each new block and
// transaction quickly, by short IDs, and they fetch only what they lack. Sync is
// slower and does not depend on relay: peers tell each other their tips in a
// status, and a node that finds itself behind asks for the missing blocks. A block
// whose parent is unknown is therefore never held. It is dropped, and the next
// status starts a sync.
//
// A peer is banned only for something that no honest peer does, such as sending
// an invalid block. Silence and slowness are no offence: the node asks another peer.
//
// relay.go, sync.go and mempool_sync.go each open with their method.
//
// # Connections
//
//	p2p.go            the Host
//	protocols.go      the names and versions of the protocols
//	libp2p.go         the set-up of libp2p and its limits, with transports.go
//	address.go        reading and checking addresses
//	addressbook.go    whom to dial and when, kept across restarts by peerfile.go
//	discovery.go      finding more peers through the DHT
//	peers.go          the connected peers and their statuses
//	restarted.go      noticing that a peer was killed and is back
//	gate.go           bans
//	stats.go          counters
//
// # Requests and gossip
//
//	message.go        the kinds of request, their limits and their encoding
//	request.go        asking
//	serve.go          answering
//	progress.go       when to give up on a transfer
//	gossip.go         gossipsub and its limits, with oversize.go
//
// # Block relay
//
//	relay.go          announcing and rebuilding compact blocks
//	compact.go        their encoding
//	arriving.go       not fetching a block twice
//
// # Sync
//
//	sync.go           catching up with a heavier chain
//	sync_headers.go   fetching and verifying headers
//	sync_payloads.go  downloading payloads
//	joining.go        whether a new host knows yet how far behind it is
//
// # Mempool sync
//
//	mempool_sync.go     fetching the transactions that peers offer
//	mempool_offer.go    offering and serving our own
//	mempool_message.go  pool IDs, and summaries of a mempool
//
// version1.go holds all that is needed only for peers of the first release.
// docs/network.md specifies every message.
package p2p
