// Package journal remembers the payments that this machine's user sent lately, so
// that senders who share a key but use different nodes do not give two payments
// one sequence number.
//
// A directory holds, for each account of each network, a lock file and one small
// file for each sequence number. A sender holds the lock while it picks a number,
// records its claim and submits its transaction. The files hold nothing secret,
// and losing them matters only to payments that have not reached every node yet.
package journal

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/gofrs/flock"

	"github.com/agnode/agnode/chain"
)

const (
	version = 1
	// maxClaims bounds the claims on one sequence number. There are several when
	// separate devnets share a genesis and a key.
	maxClaims = 32
	lifetime  = 7 * 24 * time.Hour
	// Claims on the latest keptSequences that are in blocks stay, for nodes that lag or are cut off.
	keptSequences = 1024
	sweepEvery    = 256
	lockRetry     = 3 * time.Millisecond
)

// Node identifies the node that a transaction was given to.
type Node struct {
	URL        string     `json:"url"`
	PeerID     string     `json:"peer_id"`
	Devnet     bool       `json:"devnet,omitzero"`
	Neighbours []string   `json:"neighbours,omitempty"` // the peer IDs of its peers and of its devnet
	FirstBlock chain.Hash `json:"first_block,omitzero"` // its block 1, which tells apart chains of one genesis
}

// Claim says that a transaction was given to a node.
type Claim struct {
	Transaction chain.Transaction `json:"transaction"`
	Node        Node              `json:"node"`
	Replaces    chain.Hash        `json:"replaces,omitzero"` // the transaction that it was meant to replace
	InDoubt     bool              `json:"in_doubt,omitzero"` // the node has not answered yet
	GivenUp     bool              `json:"given_up,omitzero"` // its sender has left, so it counts only if the node has the transaction
	Time        time.Time         `json:"time"`
}

type file struct {
	Version int     `json:"version"`
	Claims  []Claim `json:"claims"`
}

// Journal is the record of one account on one network. With an empty directory it records nothing.
type Journal struct {
	dir, name string
	turn      chan struct{}
}

// turns lets the goroutines of one process queue for a lock without polling its file.
var turns = func() (turns [256]chan struct{}) {
	for i := range turns {
		turns[i] = make(chan struct{}, 1)
	}
	return turns
}()

// Open returns an account's journal in dir. If dir is empty, it uses the user's
// cache directory, or else the temporary one. With an error, it returns a Journal
// that only makes the senders of this process take turns.
func Open(dir string, network chain.Hash, address chain.Address) (Journal, error) {
	sum := sha256.Sum256(slices.Concat(network[:], address[:]))
	j := Journal{name: fmt.Sprintf("%x", sum[:12]), turn: turns[sum[0]]}
	candidates := []string{dir}
	if dir == "" {
		candidates = []string{filepath.Join(os.TempDir(), fmt.Sprint("agnode-sent-", os.Getuid()))}
		if cache, err := os.UserCacheDir(); err == nil && exists(filepath.Dir(cache)) {
			candidates = slices.Insert(candidates, 0, filepath.Join(cache, "agnode", "sent"))
		}
	}
	var err error
	for _, candidate := range candidates {
		if err = prepare(candidate, j.name+".lock"); err == nil {
			j.dir = candidate
			break
		}
	}
	return j, errors.Wrap(err, "cannot keep a journal of sent payments")
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// prepare makes a directory and a lock file in it, which shows that it can be written.
func prepare(dir, lockName string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	lock, err := os.OpenFile(filepath.Join(dir, lockName), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	return lock.Close()
}

// Lock waits until no other sender of this account is choosing a sequence number.
// The system releases the lock of a process that is killed.
func (j Journal) Lock(ctx context.Context) (unlock func(), err error) {
	select {
	case j.turn <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if j.dir == "" {
		return func() { <-j.turn }, nil
	}
	lock := flock.New(filepath.Join(j.dir, j.name+".lock"))
	if _, err := lock.TryLockContext(ctx, lockRetry); err != nil {
		<-j.turn
		return nil, errors.Wrap(err, "locking the journal of sent payments")
	}
	return func() {
		_ = lock.Unlock() // closing the file releases it in any case
		<-j.turn
	}, nil
}

func (j Journal) path(sequence uint64) string {
	return filepath.Join(j.dir, fmt.Sprint(j.name, ".", sequence))
}

// Claims returns the claims on a sequence number, the latest first. It needs no lock.
func (j Journal) Claims(sequence uint64) []Claim {
	if j.dir == "" {
		return nil
	}
	text, _ := os.ReadFile(j.path(sequence)) // a file that cannot be read claims nothing
	return parse(text, sequence)
}

func parse(text []byte, sequence uint64) []Claim {
	var f file
	if json.Unmarshal(text, &f) != nil || f.Version != version {
		return nil
	}
	return slices.DeleteFunc(f.Claims, func(c Claim) bool { return c.Transaction.Sequence != sequence || time.Since(c.Time) > lifetime })
}

// Record adds a claim, or updates the one for the same transaction and node. The caller holds the lock.
func (j Journal) Record(claim Claim) error {
	return j.write(claim.Transaction.Sequence, slices.Insert(j.othersThan(claim), 0, claim))
}

// Withdraw removes a claim. The caller holds the lock.
func (j Journal) Withdraw(claim Claim) error {
	return j.write(claim.Transaction.Sequence, j.othersThan(claim))
}

func (j Journal) othersThan(claim Claim) []Claim {
	return slices.DeleteFunc(j.Claims(claim.Transaction.Sequence), func(c Claim) bool {
		return c.Node.PeerID == claim.Node.PeerID && c.Transaction.Signature == claim.Transaction.Signature
	})
}

// write does not sync, since the nodes keep the transactions themselves.
func (j Journal) write(sequence uint64, claims []Claim) error {
	if j.dir == "" {
		return nil
	}
	text, err := json.Marshal(file{version, claims[:min(len(claims), maxClaims)]})
	temporary := filepath.Join(j.dir, j.name+".new")
	if err == nil {
		err = os.WriteFile(temporary, text, 0o600)
	}
	if err == nil {
		err = os.Rename(temporary, j.path(sequence))
	}
	return errors.WithHintf(errors.Wrap(err, "cannot write the journal of sent payments"), "Make room in %s, or delete it.", j.dir)
}

// Sweep deletes old claims now and then. It is told the sequence number that is
// about to be used, and how many of the account's transactions are in blocks.
func (j Journal) Sweep(next, mined uint64) {
	if j.dir == "" || next%sweepEvery != 0 {
		return
	}
	entries, _ := os.ReadDir(j.dir) // what cannot be deleted now may be deleted next time
	for _, entry := range entries {
		name, suffix, _ := strings.Cut(entry.Name(), ".")
		sequence, err := strconv.ParseUint(suffix, 10, 64)
		if err != nil || len(name) != len(j.name) {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			continue
		}
		// A fresh claim on a low number may belong to another devnet of the same genesis.
		age := time.Since(info.ModTime())
		if age > lifetime || name == j.name && sequence+keptSequences < mined && age > time.Minute {
			_ = os.Remove(filepath.Join(j.dir, entry.Name()))
		}
	}
}
