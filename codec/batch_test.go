package codec

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/internal/lanes"
)

func switchKernel(t testing.TB, name string) {
	t.Helper()
	before := chosen.Load()
	t.Cleanup(func() { chosen.Store(before) })
	if err := UseKernel(name); err != nil || Kernel() != name {
		t.Fatalf("on %s, not %s: %v", Kernel(), name, err)
	}
}

func newTestBatch(t testing.TB, q int) *Batch {
	t.Helper()
	batch, err := NewBatch(q)
	if err != nil {
		t.Fatal(err)
	}
	return batch
}

func blankLists(n, q int) [][]byte { return slices.Collect(slices.Chunk(make([]byte, n*q), q)) }

// mixedLists returns one list of every kind, in a random order.
func mixedLists(r *rand.Rand, q int) (lists [][]byte) {
	add := func(fill func(list []byte)) {
		lists = append(lists, make([]byte, q))
		fill(lists[len(lists)-1])
	}
	for _, name := range slices.Sorted(maps.Keys(listKinds)) {
		add(func(list []byte) { narrow(list, listKinds[name](r, q, byteSpan)) })
	}
	add(func(list []byte) { // the longest code
		for j := range list {
			list[j] = byte(j)
		}
	})
	add(func(list []byte) { list[q-1] = 255 }) // the highest floor
	add(func(list []byte) { list[0] = 77 })    // a low end on a cell's edge
	// These two own points that are a long run of zeros or ones from a short
	// fraction, so rounding up carries through nearly every limb.
	add(func(list []byte) { decodeByteCode(list, []byte{byte(r.Uint32()), 1}) })
	add(func(list []byte) {
		decodeByteCode(list, append([]byte{byte(r.Uint32()), 2}, bytes.Repeat([]byte{255}, q-q/8)...))
	})
	r.Shuffle(len(lists), func(i, j int) { lists[i], lists[j] = lists[j], lists[i] })
	return lists
}

func codesBy(t testing.TB, encode func([]uint32, uint64) (Code, error), lists [][]byte) (codes [][]byte) {
	for _, list := range lists {
		masks := make([]uint32, len(list))
		for j, b := range list {
			masks[j] = uint32(b)
		}
		code, err := encode(masks, byteSpan)
		if err != nil {
			t.Fatal(err)
		}
		codes = append(codes, code.Bytes)
	}
	return codes
}

// checkKernels runs the lists through every kernel, so many at a time. It calls
// the kernels directly, as a Batch would mend a decoder's mistakes unseen.
// It returns how many lists a run left in doubt, on average.
func checkKernels(t *testing.T, lists, want [][]byte, atATime ...int) (doubts int) {
	t.Helper()
	q := len(lists[0])
	for _, kernel := range kernels {
		if q > kernel.LongestTogether {
			continue
		}
		encoder, decoder := kernel.NewEncoder(q), kernel.NewDecoder(q)
		for _, n := range atATime {
			codes, decoded := make([][]byte, len(lists)), blankLists(len(lists), q)
			for lo := 0; lo < len(lists); lo += n {
				hi := min(lo+n, len(lists))
				encoder.Encode(codes[lo:hi], lists[lo:hi])
				if q <= kernel.LongestAlone {
					decoder.Decode(decoded[lo:hi], want[lo:hi])
				}
			}
			for i := range lists {
				if len(codes[i]) == 0 {
					doubts++
				} else if !bytes.Equal(codes[i], want[i]) {
					t.Errorf("%s, Q %d, %d at a time: wrong code for list %d", kernel.Name, q, n, i)
				}
				if q <= kernel.LongestAlone && !bytes.Equal(decoded[i], lists[i]) {
					t.Errorf("%s, Q %d, %d at a time: wrong list for code %d", kernel.Name, q, n, i)
				}
			}
		}
	}
	return (doubts + len(kernels)*len(atATime) - 1) / (len(kernels) * len(atATime))
}

func TestKernelsMatchTheSpecification(t *testing.T) {
	r := seeded(1)
	lengths := []int{1, 2, 3, 4, 5, 16, 31, 32, 33, 127, 128, 129, 255, 256, 257, 4095, 4096, 4097}
	for range 20 {
		lengths = append(lengths, 1+r.IntN(1200))
	}
	for _, q := range lengths {
		lists := mixedLists(r, q)
		doubts := checkKernels(t, lists, codesBy(t, EncodeByMask, lists), 1, 2, 5, 7, 16)
		// One list starts on an edge and one ends on one; chance may add a run.
		if doubts < 2 || q > 16 && doubts > 4 {
			t.Errorf("Q %d: %d of %d lists were left to the general coder", q, doubts, len(lists))
		}
	}
}

func TestKernelsOnLongLists(t *testing.T) {
	lists := mixedLists(seeded(2), 1<<14-1)[:9]
	checkKernels(t, lists, codesBy(t, Encode, lists), 8)

	// At the greatest length that a kernel takes, its counters and floors come closest to overflowing.
	q := kernels[0].LongestTogether
	lists = blankLists(5, q)
	narrow(lists[0], randomMasks(seeded(3), q, byteSpan))
	lists[1][q-1], lists[4][q-1] = 255, 254
	copy(lists[2], bytes.Repeat([]byte{200}, q))
	if checkKernels(t, lists, codesBy(t, Encode, lists), 4) != 0 {
		t.Error("a long list was left to the general coder")
	}
}

func TestBatchOnEveryKernel(t *testing.T) {
	for _, q := range []int{1, 2, 300} {
		lists, batch := mixedLists(seeded(4), q), newTestBatch(t, q)
		want, codes := codesBy(t, EncodeByMask, lists), make([][]byte, len(lists))
		for _, name := range Kernels() {
			switchKernel(t, name)
			batch.Encode(codes, lists)
			decoded := blankLists(len(lists), q)
			_, err := batch.Verify(decoded, want)
			if err != nil || !slices.EqualFunc(codes, want, bytes.Equal) || !slices.EqualFunc(decoded, lists, bytes.Equal) {
				t.Errorf("%s, Q %d: wrong codes or lists (error: %v)", name, q, err)
			}
			if batch.kernel.Name != name {
				t.Errorf("the batch stayed on %s", batch.kernel.Name)
			}
		}
	}
}

func TestBatchBeyondTheKernels(t *testing.T) {
	const q = lanes.MaxLength + 1
	lists, decoded, codes := blankLists(1, q), blankLists(1, q), make([][]byte, 1)
	lists[0][q/2] = 9
	batch := newTestBatch(t, q)
	batch.Encode(codes, lists)
	if _, err := batch.Verify(decoded, codes); err != nil || !bytes.Equal(decoded[0], lists[0]) {
		t.Errorf("no round trip (error: %v)", err)
	}
	if _, err := NewBatch(0); err == nil {
		t.Error("made a batch of empty lists")
	}
}

func TestBatchRefusesAsTheGeneralCoderDoes(t *testing.T) {
	r := seeded(5)
	for _, q := range []int{1, 7, 130, 700} {
		good := codesBy(t, Encode, mixedLists(r, q))
		damaged := [][]byte{nil, make([]byte, 9*q+400), bytes.Repeat([]byte{255}, q), bytes.Repeat([]byte{255}, q+400), seededBytes(q + 320)}
		for _, code := range good {
			flipped, padded := slices.Clone(code), slices.Clone(code)
			flipped[r.IntN(len(code))] ^= 1 << r.IntN(8)
			padded[len(code)-1] |= 0x80
			damaged = append(damaged, flipped, padded, code[:r.IntN(len(code))], slices.Concat(code, make([]byte, 1+r.IntN(q))))
		}
		batch, lists := newTestBatch(t, q), blankLists(len(good), q)
		for _, code := range damaged {
			codes, at := slices.Clone(good), r.IntN(len(good))
			codes[at] = code
			want := verifyByteCode(lists[0], code)
			for _, name := range Kernels() {
				switchKernel(t, name)
				if bad, err := batch.Verify(lists, codes); fmt.Sprint(err) != fmt.Sprint(want) || err != nil && bad != at {
					t.Fatalf("%s, Q %d, code %x at %d: got %v at %d, want %v", name, q, code, at, err, bad, want)
				}
			}
		}
	}
}

func TestUseKernelNamesTheChoices(t *testing.T) {
	before := Kernel()
	err := UseKernel("abacus")
	if err == nil || !bytes.Contains([]byte(errors.FlattenHints(err)), []byte(PortableKernel)) || Kernel() != before {
		t.Errorf("got %v, and the kernel %s", err, Kernel())
	}
	if names := Kernels(); names[0] != before || names[len(names)-1] != PortableKernel {
		t.Errorf("%s is in use, out of %v", before, names)
	}
}

func FuzzKernels(f *testing.F) {
	f.Add([]byte("agnentropy"), uint16(300))
	f.Add([]byte{0, 1}, uint16(129))
	f.Fuzz(func(t *testing.T, data []byte, length uint16) {
		lists := blankLists(4, 1+int(length%FrameSize))
		copy(lists[0], data)
		copy(lists[1], bytes.Repeat(data, 8))
		decodeByteCode(lists[2], data)
		for _, kernel := range kernels {
			kernel.NewDecoder(len(lists[3])).Decode(lists[3:], [][]byte{data})
		}
		checkKernels(t, lists, codesBy(t, Encode, lists), 1, 4)
	})
}

// BenchmarkFrame times one full frame of a large payload, on one core.
func BenchmarkFrame(b *testing.B) {
	const frames = 64
	words := bytes.Fields([]byte("the of a code mask list to and is in that each its interval, block. The proof work node one with for"))
	r := seeded(6)
	kinds := []struct {
		name string
		fill func(list []byte)
	}{
		{"random", func(list []byte) { narrow(list, randomMasks(r, FrameSize, byteSpan)) }},
		{"text", func(list []byte) {
			for len(list) > 0 {
				list = list[copy(list, string(words[r.IntN(len(words))])+" "):]
			}
		}},
		{"zeros", func([]byte) {}},
		// Sorting gives the longest code the longest T where it costs the most.
		{"sorted", func(list []byte) { narrow(list, listKinds["sorted"](r, FrameSize, byteSpan)) }},
		// The kernels leave this one to the general coder.
		{"edge", func(list []byte) { copy(list, bytes.Repeat([]byte{255}, len(list))) }},
	}
	for _, name := range Kernels() {
		for _, kind := range kinds {
			lists, codes, batch := blankLists(frames, FrameSize), make([][]byte, frames), newTestBatch(b, FrameSize)
			for _, list := range lists {
				kind.fill(list)
			}
			perFrame := func(verb string, run func()) {
				b.Run(name+"/"+kind.name+"/"+verb, func(b *testing.B) {
					switchKernel(b, name)
					batch.Encode(codes, lists)
					for b.Loop() {
						run()
					}
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*frames), "ns/op")
				})
			}
			perFrame("encode", func() { batch.Encode(codes, lists) })
			perFrame("verify", func() {
				if _, err := batch.Verify(lists, codes); err != nil {
					b.Fatal(err)
				}
			})
		}
	}
}

// BenchmarkRefusal times the refusal of one damaged code of the greatest length.
func BenchmarkRefusal(b *testing.B) {
	batch, lists, codes := newTestBatch(b, FrameSize), blankLists(1, FrameSize), [][]byte{seededBytes(FrameSize + maxFrameGrowth)}
	for b.Loop() {
		if _, err := batch.Verify(lists, codes); err == nil {
			b.Fatal("accepted")
		}
	}
}

// BenchmarkNewLength verifies one list of a length that was not seen lately: by
// a new Batch, and by the general coder.
func BenchmarkNewLength(b *testing.B) {
	for _, around := range []int{200, 3800} {
		var codes [][]byte
		for i := range 256 {
			codes = append(codes, appendByteCode(nil, seededBytes(around+i)))
		}
		list := make([]byte, FrameSize)
		for name, verify := range map[string]func(list, code []byte) error{
			"general": verifyByteCode,
			"batch": func(list, code []byte) error {
				_, err := newTestBatch(b, len(list)).Verify([][]byte{list}, [][]byte{code})
				return err
			},
		} {
			b.Run(fmt.Sprint(around, "/", name), func(b *testing.B) {
				for i := 0; b.Loop(); i = (i + 1) % len(codes) {
					if err := verify(list[:around+i], codes[i]); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

// decodeByteCode fills list with the bytes that own code followed by zeros.
// Any bits decode to something; only verifyByteCode judges them.
func decodeByteCode(list, code []byte) {
	narrow(list, decodeAnyBits(code, len(list), byteSpan))
}
