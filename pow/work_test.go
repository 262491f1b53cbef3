package pow

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/agnode/agnode/codec"
)

func useKernel(t testing.TB, name string) {
	t.Helper()
	before := codec.Kernel()
	t.Cleanup(func() { must(t, codec.UseKernel(before)) })
	must(t, codec.UseKernel(name))
}

func onEveryKernel(t *testing.T, test func(t *testing.T)) {
	for _, name := range codec.Kernels() {
		t.Run(name, func(t *testing.T) {
			useKernel(t, name)
			test(t)
		})
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newFunction(t testing.TB, masks int) *Function {
	t.Helper()
	f, err := New(masks)
	must(t, err)
	return f
}

// plainProof uses crypto/aes and the general coder, and so nothing of any kernel.
func plainProof(t *testing.T, seed Hash, q int) []byte {
	t.Helper()
	block, err := aes.NewCipher(seed[:])
	must(t, err)
	stream, masks := make([]byte, q), make([]uint32, q)
	cipher.NewCTR(block, make([]byte, aes.BlockSize)).XORKeyStream(stream, stream)
	for i, b := range stream {
		masks[i] = uint32(b)
	}
	code, err := codec.Encode(masks, 256)
	must(t, err)
	return code.Bytes
}

func TestVectors(t *testing.T) {
	var vectors []struct {
		Seed Hash
		Q    int
		Bits int  `json:"code_bits"`
		Hash Hash `json:"proof_sha256"`
	}
	text, err := os.ReadFile("testdata/work.json")
	must(t, err)
	must(t, json.Unmarshal(text, &vectors))
	onEveryKernel(t, func(t *testing.T) {
		for _, v := range vectors {
			f := newFunction(t, v.Q)
			proof := f.Proof(v.Seed)
			if len(proof) != (v.Bits+7)/8 || sha256.Sum256(proof) != v.Hash {
				t.Errorf("seed %s, Q %d: wrong proof", v.Seed, v.Q)
			}
			must(t, f.Verify(v.Seed, proof))
		}
	})
}

func TestProofHashesMatchThePlainWork(t *testing.T) {
	for q, count := range map[int]int{MinMasks: 40, 53: 40, 513: 21, 4099: 13, MaxMasks: 4} {
		var seeds, want []Hash
		for nonce := range uint64(count) {
			seeds = append(seeds, Seed([]byte("fields"), nonce))
			want = append(want, sha256.Sum256(plainProof(t, seeds[nonce], q)))
		}
		f := newFunction(t, q) // its workers outlive each change of kernel
		onEveryKernel(t, func(t *testing.T) {
			if !slices.Equal(f.ProofHashes(seeds), want) {
				t.Errorf("Q %d: wrong proof hashes", q)
			}
		})
	}
}

func TestHashAllMatchesSHA256(t *testing.T) {
	onEveryKernel(t, func(t *testing.T) {
		random := rand.NewChaCha8([32]byte{})
		var texts [][]byte
		for length := range 200 {
			for _, n := range []int{length, int(random.Uint64() % 300), 64} {
				texts = append(texts, make([]byte, n))
				_, _ = random.Read(texts[len(texts)-1])
			}
		}
		sums := make([]Hash, len(texts))
		// Each batch is one text longer than the last, so that any number of lanes is left idle.
		for at, n := 0, 1; at < len(texts); at, n = at+n, n+1 {
			end := min(at+n, len(texts))
			primitivesInUse().hashAll(sums[at:end], texts[at:end])
		}
		for i, text := range texts {
			if sums[i] != sha256.Sum256(text) {
				t.Fatalf("wrong sum of text %d, of %d bytes", i, len(text))
			}
		}
	})
}

func TestKeyStreamsAgree(t *testing.T) {
	key, want := Seed(nil, 0), make([]byte, 130*streamStep) // The counter passes one byte.
	keyStreamByLibrary(want, &key)
	keyStreams := map[string]func([]byte, *Hash){"software": keyStreamInSoftware, "library": keyStreamByLibrary}
	for name, p := range accelerated {
		if slices.Contains(codec.Kernels(), name) {
			keyStreams[name] = p.keyStream
		}
	}
	for name, keyStream := range keyStreams {
		got := bytes.Repeat([]byte{1}, len(want))
		if keyStream(got, &key); !bytes.Equal(got, want) {
			t.Errorf("%s: wrong key stream", name)
		}
	}
}

func TestEveryVectorKernelHasPrimitives(t *testing.T) {
	for _, name := range codec.Kernels() {
		if _, ok := accelerated[name]; ok == (name == codec.PortableKernel) {
			t.Errorf("kernel %s: accelerated is %v", name, ok)
		}
	}
}

func TestVerifyRefuses(t *testing.T) {
	onEveryKernel(t, func(t *testing.T) {
		f, seed := newFunction(t, 200), Seed(nil, 1)
		proof := f.Proof(seed)
		for want, bad := range map[error][]byte{
			ErrWrongMasks:      f.Proof(Seed(nil, 2)),
			codec.ErrTrailing:  append(slices.Clone(proof), 0),
			codec.ErrTruncated: nil,
		} {
			if err := f.Verify(seed, bad); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
		for bit := 0; bit < 8*len(proof); bit += 7 {
			flipped := slices.Clone(proof)
			flipped[bit/8] ^= 1 << (bit % 8)
			if f.Verify(seed, flipped) == nil {
				t.Fatalf("accepted with bit %d flipped", bit)
			}
		}
	})
}

func TestNewRefusesOtherLengths(t *testing.T) {
	for _, masks := range []int{-1, MinMasks - 1, MaxMasks + 1} {
		if _, err := New(masks); err == nil {
			t.Errorf("accepted %d masks", masks)
		}
	}
}

func TestSelfCheckPasses(t *testing.T) {
	digest := sha256.New()
	for nonce := range uint64(digestSeeds) {
		hash := sha256.Sum256(plainProof(t, Seed(nil, nonce), DefaultMasks))
		digest.Write(hash[:])
	}
	if got := Hash(digest.Sum(nil)); got.String() != defaultDigest {
		t.Fatalf("the plain work gives the digest %s", got)
	}
	for _, name := range codec.Kernels() {
		useKernel(t, name)
		if err := SelfCheck(); err != nil || codec.Kernel() != name {
			t.Errorf("kernel %s: %v, and now on %s", name, err, codec.Kernel())
		}
	}
}

func TestSelfCheckCatchesAFaultyKernel(t *testing.T) {
	onEveryKernel(t, func(t *testing.T) {
		name, faulty := codec.Kernel(), primitivesInUse()
		sound, last := *faulty, Seed(nil, digestSeeds-1)
		defer func() { *faulty = sound }()
		faulty.keyStream = func(stream []byte, key *Hash) {
			if sound.keyStream(stream, key); *key == last {
				stream[DefaultMasks-1] ^= 1
			}
		}
		if err := SelfCheck(); err == nil || !strings.Contains(err.Error(), "the "+name+" kernel computes wrong") {
			t.Errorf("got %v", err)
		}
		if codec.Kernel() != codec.PortableKernel {
			t.Errorf("still on %s", codec.Kernel())
		}
		if name != codec.PortableKernel {
			must(t, SelfCheck())
		}
	})
}

func benchmarkKernels(b *testing.B, masks int, benchmark func(b *testing.B, f *Function)) {
	for _, name := range codec.Kernels() {
		b.Run(name, func(b *testing.B) {
			useKernel(b, name)
			b.ReportAllocs()
			benchmark(b, newFunction(b, masks))
		})
	}
}

func BenchmarkProof(b *testing.B) {
	benchmarkKernels(b, DefaultMasks, func(b *testing.B, f *Function) {
		for nonce := uint64(0); b.Loop(); nonce++ {
			f.Proof(Seed(nil, nonce))
		}
	})
}

func BenchmarkVerify(b *testing.B) {
	benchmarkKernels(b, DefaultMasks, func(b *testing.B, f *Function) {
		// Enough proofs that the branch predictor cannot learn them.
		var proofs [64][]byte
		for nonce := range proofs {
			proofs[nonce] = f.Proof(Seed(nil, uint64(nonce)))
		}
		for nonce := uint64(0); b.Loop(); nonce = (nonce + 1) % uint64(len(proofs)) {
			must(b, f.Verify(Seed(nil, nonce), proofs[nonce]))
		}
	})
}
