package pow

import (
	"context"
	"crypto/sha256"
	"encoding"
	"encoding/binary"
	"hash"

	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/pow/internal/fftcode"
)

// auditInterval is how many attempts a thread makes between two that it checks
// against the exact coder although they lost. Winners alone would reveal a fault
// only as often as blocks are found. The audits take about 0.1% of the time.
const auditInterval = 1 << 14

// searchMethods has an FFT kernel under the name of each of the codec's kernels.
// One is missing only if the processor has AVX2 without FMA, and then the exact coder searches.
var searchMethods = func() map[string]*fftcode.Kernel {
	methods := map[string]*fftcode.Kernel{}
	for _, k := range fftcode.Kernels() {
		methods[k.Name] = k
	}
	return methods
}()

// A searcher is one thread's memory for making attempts, so that none allocates.
type searcher struct {
	f      *Function
	method *fftcode.Kernel // nil for the exact coder
	lists  [][]byte
	// coder returns the code of each list, or nil for a list that it skips.
	coder      func() [][]byte
	untilAudit int

	// The fields are hashed once, and each seed continues from that state.
	seedHash    resumableHash
	afterFields []byte
	nonceBytes  [8]byte

	// These describe the attempts of the last batch that were not skipped.
	nonces                  []uint64
	seeds, proofHashes, ids []Hash
	proofs, idTexts         [][]byte
}

type resumableHash interface {
	hash.Hash
	encoding.BinaryAppender
	encoding.BinaryUnmarshaler
}

// method returns what a search should use at present.
func (f *Function) method() *fftcode.Kernel {
	if f.disagreements.Load() > 0 {
		return nil
	}
	return searchMethods[codec.Kernel()]
}

func (f *Function) searcher() *searcher {
	method := f.method()
	if s, ok := f.searchers.Get().(*searcher); ok && s.method == method {
		return s
	}
	return f.newSearcher(method)
}

func (f *Function) newSearcher(method *fftcode.Kernel) *searcher {
	s := &searcher{f: f, method: method, seedHash: sha256.New().(resumableHash)}
	if method != nil {
		encoder := method.NewEncoder(f.masks)
		s.lists, s.coder = encoder.Lists, encoder.Encode
	} else {
		w := f.worker()
		s.lists, s.coder = w.lists, func() [][]byte {
			w.batch.Encode(w.proofs, w.lists)
			return w.proofs
		}
	}
	lanes := len(s.lists)
	s.seeds, s.proofHashes, s.ids = make([]Hash, lanes), make([]Hash, lanes), make([]Hash, lanes)
	for range lanes {
		s.idTexts = append(s.idTexts, make([]byte, 0, 2*sha256.BlockSize)) // with room for SHA-256's padding
	}
	return s
}

// run tries nonces from the given one up. It gives up when ctx ends, or when a
// disagreement with the exact coder shows that its method cannot be trusted.
func (s *searcher) run(ctx context.Context, job Job, nonce *uint64) (Solution, bool) {
	s.setFields(job.Fields)
	for s.method == nil || s.f.disagreements.Load() == 0 {
		s.encode(nonce)
		if job.BeforeBatch != nil && len(s.nonces) > 0 {
			job.BeforeBatch(ctx, len(s.nonces))
		}
		if ctx.Err() != nil {
			break
		}
		s.hash()
		for i := range s.nonces {
			wins := job.Target.MetBy(s.ids[i])
			if s.untilAudit--; !wins && (s.untilAudit >= 0 || s.method == nil) {
				continue
			}
			solution, agrees := s.confirm(i)
			if wins && agrees {
				return solution, true
			}
			if !agrees {
				return Solution{}, false
			}
		}
	}
	return Solution{}, false
}

func (s *searcher) setFields(fields []byte) {
	s.seedHash.Reset()
	s.seedHash.Write([]byte(seedTag))
	s.seedHash.Write(fields)
	s.afterFields, _ = s.seedHash.AppendBinary(s.afterFields[:0]) // It never fails.
}

// encode finds the proofs of the next batch of nonces, and moves nonce past them.
func (s *searcher) encode(nonce *uint64) {
	keyStream := primitivesInUse().keyStream
	for i, list := range s.lists {
		_ = s.seedHash.UnmarshalBinary(s.afterFields) // It accepts its own state.
		s.seedHash.Write(binary.BigEndian.AppendUint64(s.nonceBytes[:0], *nonce+uint64(i)))
		s.seedHash.Sum(s.seeds[i][:0])
		keyStream(list, &s.seeds[i])
	}
	s.nonces, s.proofs = s.nonces[:0], s.proofs[:0]
	for i, proof := range s.coder() {
		if proof != nil {
			s.seeds[len(s.nonces)] = s.seeds[i]
			s.nonces, s.proofs = append(s.nonces, *nonce+uint64(i)), append(s.proofs, proof)
		}
	}
	*nonce += uint64(len(s.lists))
}

// hash finds the proof hashes and the IDs of the batch.
func (s *searcher) hash() {
	hashAll, n := primitivesInUse().hashAll, len(s.proofs)
	hashAll(s.proofHashes[:n], s.proofs)
	for i := range n {
		s.idTexts[i] = appendIDText(s.idTexts[i][:0], &s.seeds[i], &s.proofHashes[i])
	}
	hashAll(s.ids[:n], s.idTexts[:n])
}

// confirm repeats attempt i of the batch with the exact coder, and reports whether the two agree.
func (s *searcher) confirm(i int) (exact Solution, agrees bool) {
	proof := s.f.Proof(s.seeds[i])
	exact = Solution{Nonce: s.nonces[i], Proof: proof, ProofHash: sha256.Sum256(proof)}
	agrees = ID(s.seeds[i], exact.ProofHash) == s.ids[i]
	if s.method != nil {
		s.untilAudit = auditInterval // Counting starts after this attempt, so the audits visit every lane.
		s.f.checked.Add(1)
	}
	if !agrees {
		s.f.disagreements.Add(1)
	}
	return exact, agrees
}
