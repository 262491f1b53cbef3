package p2p

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io/fs"
	"os"
	"slices"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/natefinch/atomic"
)

const peerFileVersion = 1

// peerFile is the stored form of the address book. Each peer's addresses stand together, the best first.
type peerFile struct {
	Version int      `json:"version"`
	Peers   []string `json:"peers"`
}

func (b *addressBook) load() error {
	text, err := os.ReadFile(b.path)
	if b.path == "" || errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var file peerFile
	if err := json.Unmarshal(text, &file); err != nil {
		return err
	}
	if file.Version != peerFileVersion {
		return errors.Newf("its version is %d, and this build knows %d", file.Version, peerFileVersion)
	}
	// Each address goes ahead of those added before it, so a peer's first is added last, and counts as the one that worked.
	for _, address := range slices.Backward(file.Peers) {
		// Peers choose their own addresses, so a bad one must not cost the others.
		if info, err := parsePeer(address); err == nil {
			b.add(info, reached, info.Addrs[0])
		}
	}
	return nil
}

func (b *addressBook) save() error {
	b.mu.Lock()
	peers := make([]peer.AddrInfo, len(b.contacts))
	for i, c := range b.contacts {
		peers[i] = c.AddrInfo
	}
	b.mu.Unlock()
	slices.SortFunc(peers, func(a, b peer.AddrInfo) int { return cmp.Compare(a.ID, b.ID) })
	file := peerFile{Version: peerFileVersion}
	for _, info := range peers {
		file.Peers = append(file.Peers, dialable(info)...)
	}
	text, err := json.MarshalIndent(file, "", "  ")
	if err != nil || b.path == "" || len(file.Peers) == 0 || bytes.Equal(text, b.saved) {
		return err
	}
	b.saved = text
	return atomic.WriteFile(b.path, bytes.NewReader(text))
}
