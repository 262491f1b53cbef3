// Package pow is the proof of work: the function from a seed to a proof, the
// targets that a proof must meet, and the search for a nonce that does. It
// knows seeds, not blocks.
package pow

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec"
)

// The number of masks, Q, that one attempt encodes.
const (
	MinMasks     = 16
	DefaultMasks = 4096
	MaxMasks     = 65536
)

// The tags keep these hashes apart from every other use of SHA-256.
const (
	seedTag = "agnode/seed/1"
	idTag   = "agnode/id/1"
)

// ErrWrongMasks means that a proof is a canonical code, but of other masks than its seed's.
var ErrWrongMasks = errors.New("the proof does not encode the masks of its seed")

// Seed returns the seed of one attempt on the given header fields.
func Seed(fields []byte, nonce uint64) Hash {
	var scratch [256]byte
	text := append(append(scratch[:0], seedTag...), fields...)
	return sha256.Sum256(binary.BigEndian.AppendUint64(text, nonce))
}

// ID returns the hash that must meet the target.
func ID(seed, proofHash Hash) Hash {
	var text [len(idTag) + 2*len(seed)]byte
	return sha256.Sum256(appendIDText(text[:0], &seed, &proofHash))
}

func appendIDText(text []byte, seed, proofHash *Hash) []byte {
	return append(append(append(text, idTag...), seed[:]...), proofHash[:]...)
}

// Function is the work function for one number of masks. It is safe for concurrent use.
type Function struct {
	masks              int
	workers, searchers sync.Pool
	// These count what the search has compared with the exact coder.
	checked, disagreements atomic.Uint64
}

// New returns the work function that encodes the given number of masks.
func New(masks int) (*Function, error) {
	if masks < MinMasks || masks > MaxMasks {
		return nil, errors.Newf("%d masks is outside the range %d to %d", masks, MinMasks, MaxMasks)
	}
	return &Function{masks: masks}, nil
}

// MaxProofSize bounds the length in bytes of any proof. It is a limit for
// parsers, looser than the longest canonical code.
func (f *Function) MaxProofSize() int { return f.masks + 512 }

// Proof returns the canonical code of the seed's masks, zero-padded to a byte.
func (f *Function) Proof(seed Hash) []byte {
	w := f.worker()
	defer f.workers.Put(w)
	w.seeds[0] = seed
	w.prove(1)
	return bytes.Clone(w.proofs[0])
}

// ProofHashes returns the SHA-256 of each seed's proof. It works on the calling
// goroutine, and many seeds cost less each than one.
func (f *Function) ProofHashes(seeds []Hash) []Hash {
	w := f.worker()
	defer f.workers.Put(w)
	hashes := make([]Hash, 0, len(seeds))
	for len(hashes) < len(seeds) {
		n := copy(w.seeds, seeds[len(hashes):])
		w.prove(n)
		hashes = append(hashes, w.proofHashes[:n]...)
	}
	return hashes
}

// Verify checks a proof by decode-reencode, and its masks against the seed's.
// It returns one of codec's refusals or [ErrWrongMasks].
func (f *Function) Verify(seed Hash, proof []byte) error {
	w := f.worker()
	defer f.workers.Put(w)
	if _, err := w.batch.Verify([][]byte{w.decoded}, [][]byte{proof}); err != nil {
		return err
	}
	w.seeds[0] = seed
	w.expand(1)
	if !bytes.Equal(w.decoded, w.lists[0]) {
		return ErrWrongMasks
	}
	return nil
}

// A worker computes proofs with the exact coder. It holds the memory for one
// batch of them, so that none allocates.
type worker struct {
	batch              *codec.Batch
	seeds, proofHashes []Hash
	lists, proofs      [][]byte
	decoded            []byte
}

func (f *Function) worker() *worker {
	if w, ok := f.workers.Get().(*worker); ok && len(w.seeds) == w.batch.Lanes() {
		return w
	}
	batch, err := codec.NewBatch(f.masks)
	if err != nil {
		panic(errors.NewAssertionErrorWithWrappedErrf(err, "New allowed %d masks", f.masks))
	}
	lanes := batch.Lanes()
	w := &worker{batch: batch, seeds: make([]Hash, lanes), proofHashes: make([]Hash, lanes), decoded: make([]byte, f.masks)}
	for range lanes {
		w.lists = append(w.lists, make([]byte, f.masks, (f.masks+streamStep-1)/streamStep*streamStep))
		w.proofs = append(w.proofs, make([]byte, 0, f.MaxProofSize())) // with room for SHA-256's padding
	}
	return w
}

// expand fills the first n lists with the masks of their seeds.
func (w *worker) expand(n int) {
	keyStream := primitivesInUse().keyStream
	for i, list := range w.lists[:n] {
		keyStream(list, &w.seeds[i])
	}
}

// prove fills the first n proofs and proof hashes from their seeds.
func (w *worker) prove(n int) {
	w.expand(n)
	w.batch.Encode(w.proofs[:n], w.lists[:n])
	primitivesInUse().hashAll(w.proofHashes[:n], w.proofs[:n])
}
