package lanes

import (
	"encoding/binary"
	"math/bits"
)

const (
	// maxGrowth is more bytes than any code is longer than its list.
	maxGrowth = 320
	// marginBits is how far past a code's last byte the decoder keeps its
	// numbers. Then all that it drops cannot move it out of the code's cell.
	marginBits = 24
	// headBits is the length of the leading parts from which a level is estimated.
	headBits = 62
	// interleaved is how many lists are decoded in turns, so that the processor
	// can overlap their chains of dependent instructions.
	interleaved = 4
)

// A Decoder decodes lists of one length. It is not safe for concurrent use.
type Decoder struct {
	loops   *decoderLoops
	q       int
	readers []*reader // made as they are needed
	models  []model
}

// NewDecoder returns a decoder for lists of q bytes, from 1 to MaxLength.
func (k *Kernel) NewDecoder(q int) *Decoder { return &Decoder{loops: k.decoder, q: q} }

// Decode fills each list. If its code is the canonical code of a list, it is that list.
func (d *Decoder) Decode(lists, codes [][]byte) {
	table := d.loops.table(d.q)
	for len(d.readers) < min(len(codes), interleaved) {
		d.readers = append(d.readers, newReader(d.loops, d.q))
		d.models = append(d.models, model{})
	}
	for ; len(codes) > interleaved; lists, codes = lists[interleaved:], codes[interleaved:] {
		d.decode(table, lists, codes[:interleaved])
	}
	d.decode(table, lists, codes)
}

func (d *Decoder) decode(table *table, lists, codes [][]byte) {
	readers, models := d.readers[:len(codes)], d.models[:len(codes)]
	for i, r := range readers {
		r.start(codes[i][:min(len(codes[i]), d.q+maxGrowth)])
		models[i] = *d.loops.fresh
		models[i].list = lists[i][:d.q]
	}
	var levels [interleaved]uint64
	for next, start := table.words, 0; ; next = next[1:] {
		w := &next[0]
		end := min(start+w.masks, d.q)
		for i, r := range readers {
			levels[i] = r.level(w.k)
			models[i].level, models[i].t = levels[i], 1
		}
		d.loops.split(models, table.units[start:end], start)
		if start = end; start == d.q {
			break
		}
		for i, r := range readers {
			r.advance(w, levels[i]-models[i].level, models[i].t)
		}
	}
	for i := range models {
		models[i].list = nil
	}
}

// A reader holds the r and T of one code, as fixed-point numbers. It stores −r
// rather than r, which turns the subtraction in r·k − T·b into an addition.
type reader struct {
	*decoderLoops
	minusR, t  []uint64 // loose, and in use from limb cut up to limb top
	cut, top   int
	firstT     int // the limbs of t below this one are zero
	finest     int // the lowest bit that matters while K is 1; it rises as K grows
	low, shift int // the limb and its bit where a head starts
	headT      uint64
}

func newReader(loops *decoderLoops, q int) *reader {
	// T is at most q!, and a vector may reach past the top.
	limbs := loops.fractionLimbs(q+maxGrowth) + ceilDiv(q*bits.Len(uint(q)), loops.radix) + 16
	return &reader{decoderLoops: loops, minusR: aligned(limbs), t: aligned(limbs)}
}

func (f *format) fractionLimbs(codeBytes int) int {
	return roundUp(ceilDiv(8*codeBytes+64, f.radix), 8)
}

// start sets T to 1, and r to the middle of the code's cell.
func (d *reader) start(code []byte) {
	point := d.fractionLimbs(len(code))
	end, head := point*d.radix-8*len(code), point*d.radix-(headBits-1)
	d.cut, d.top, d.firstT, d.finest = 0, point+1, point, end-marginBits
	d.low, d.shift = head/d.radix, head%d.radix

	clear(d.t)
	d.t[point], d.minusR[point] = 1, d.mask()
	for i, bit := point-1, 0; i >= 0; i, bit = i-1, bit+d.radix {
		var tail [9]byte
		source := code[min(bit/8, len(code)):]
		if len(source) < len(tail) {
			copy(tail[:], source)
			source = tail[:]
		}
		window := binary.LittleEndian.Uint64(source)>>(bit%8) | uint64(source[8])<<(64-bit%8)
		d.minusR[i] = ^bits.Reverse64(window) >> (64 - d.radix)
	}
	d.minusR[(end-1)/d.radix] &^= 1 << ((end - 1) % d.radix)
}

// advance moves past a word whose masks gave b and t.
func (d *reader) advance(w *word, b, t uint64) {
	d.shift += max(bits.Len64(product(d.headT, t).shifted(headBits-1).lo)-1, 0)
	if d.shift >= d.radix {
		d.low, d.shift = d.low+1, d.shift-d.radix
	}
	for (d.top-d.low)*d.radix < d.shift+64 {
		d.minusR[d.top] = -d.wraps() & d.mask()
		d.top++
	}
	d.narrow(d.minusR[d.cut:d.top], d.t[max(d.cut, d.firstT):d.top], w.k, b, t)
	// T gains about one factor of 2 with each mask, so its low limbs become zero.
	if next := d.firstT + 8; next <= d.low && d.t[next-1] == 0 && allZero(d.t[d.firstT:next]) {
		d.firstT = next
	}
	if next := d.cut + 8; next <= d.low && next*d.radix <= d.finest+w.bits {
		d.cut = next
	}
}

// head returns the 64 bits of a loose number from which a level is estimated.
// It ignores the carries from below, so it is too small by less than 3.
func (d *reader) head(x []uint64) uint64 {
	low, shift := d.low, d.shift
	return x[low]>>uint(shift) + x[low+1]<<uint(d.radix-shift) + x[low+2]<<uint(2*d.radix-shift)
}

// wraps returns the m for which the limbs of minusR add up to m·R^top − r. As in
// two's complement, −r is stored modulo R^top, but loose limbs may wrap twice.
func (d *reader) wraps() uint64 { return (d.minusR[d.top-1] + 1<<(d.radix-1)) >> d.radix }

// level returns ⌊r·k/T⌋, which is below k.
func (d *reader) level(k uint64) uint64 {
	headR, headT := -d.head(d.minusR), d.head(d.t)
	d.headT = headT
	if headR >= headT {
		return k - 1
	}
	hi, lo := bits.Mul64(headR, k)
	level, rest := bits.Div64(hi, lo, headT)
	// The heads' errors can only overstate r·k − level·T, and by less than 6k.
	if rest < 6*k && level > 0 && d.isBelow(level, k) {
		return level - 1
	}
	return level
}

// isBelow reports whether r·k < level·T. It reads down only as far as it must.
func (d *reader) isBelow(level, k uint64) bool {
	sum := -int64(d.wraps() * k) // of level·T − r·k, down to limb i
	for i := d.top - 1; i >= d.cut; i-- {
		next := wide{uint64(sum >> (64 - d.radix)), uint64(sum) << d.radix}
		next = next.plusProduct(d.minusR[i], k).plusProduct(d.t[i], level)
		// The lower limbs add less than 4k.
		if sum = int64(next.lo); int64(next.hi) != sum>>63 || sum > 0 || sum < -5*int64(k) {
			return int64(next.hi) >= 0
		}
	}
	return false
}
