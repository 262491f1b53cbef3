package lanes

import (
	"encoding/binary"
	"slices"
	"unsafe"
)

const (
	// fineBits is how far past the longest possible code the interval's ends are known.
	fineBits = 32
	// A list has fewer than 2^blockBits blocks.
	blockBits = 9
)

// guardBits is how far below the interval's width a fold may drop columns. One
// fold errs by about 2^biasBits·R in its lowest limb, and there are fewer than
// 2^blockBits folds, so together they err by less than 2^-(fineBits+3) of the width.
func (f *format) guardBits() int { return f.radix + biasBits + blockBits + fineBits + 6 }

// An Encoder encodes lists of one length. It is not safe for concurrent use.
type Encoder struct {
	q      int
	loops  []*encoderLoops
	passes []*pass // for each of loops, made at first use
}

// NewEncoder returns an encoder for lists of q bytes, from 1 to MaxLength.
func (k *Kernel) NewEncoder(q int) *Encoder {
	return &Encoder{q: q, loops: k.encoders, passes: make([]*pass, len(k.encoders))}
}

// Encode sets codes[i] to the zero-padded canonical code of lists[i], reusing
// its memory. If an end of a list's interval is too near the edge of a cell to
// tell on which side it lies, Encode leaves that code empty.
func (e *Encoder) Encode(codes, lists [][]byte) {
	for len(lists) > 0 {
		// A pass costs the same however few of its lanes are filled.
		i := 0
		if 2*len(lists) < e.loops[0].lanes {
			i = len(e.loops) - 1
		}
		if e.passes[i] == nil {
			e.passes[i] = newPass(e.loops[i], e.q)
		}
		n := min(len(lists), e.loops[i].lanes)
		e.passes[i].encode(codes[:n], lists[:n])
		codes, lists = codes[n:], lists[n:]
	}
}

// A pass encodes one list in each lane, by the steps in the package's documentation.
type pass struct {
	*encoderLoops
	q        int
	table    *table
	blocks   []block
	point    int    // the limb of y that holds whole units
	base     int    // the limb of a weight that matches limb 0 of y
	inverseK scaled // of all q masks

	seen    []counts
	parts   [][]byte // one block of each list
	tails   []byte   // room to pad the last block of each list
	ranks   []uint64
	lengths []int      // of each lane's code, in bits
	b, t    [][]uint64 // for each block
	y, next []uint64
	widths  []scaled // for each lane, T/K over the blocks folded so far
}

func newPass(loops *encoderLoops, q int) *pass {
	table := loops.table(q)
	p := &pass{encoderLoops: loops, q: q, widths: make([]scaled, loops.lanes), lengths: make([]int, loops.lanes)}
	k := one
	for j := range q {
		k = k.times(scaledFrom(uint64(span + j)))
	}
	p.inverseK = k.inverse()

	p.table, p.blocks = table, table.blocks[:ceilDiv(q, table.blockMasks)]
	longest := p.blocks[len(p.blocks)-1].whole.to
	p.point = p.format.point(k, longest)
	p.base = table.point - p.point

	p.y, p.next = aligned((p.point+1)*p.lanes), aligned((p.point+1)*p.lanes)
	p.ranks = aligned(table.blockMasks * p.lanes)
	p.parts, p.tails = make([][]byte, p.lanes), make([]byte, table.blockMasks*p.lanes)
	p.seen = unsafe.Slice((*counts)(unsafe.Pointer(&aligned(p.lanes * len(counts{}))[0])), p.lanes)
	// Each Bᵢ and Tᵢ has room above it for a carry, and for the zeros that round
	// its length up to what fold takes at a time.
	room := roundUp((longest+3)*p.lanes, 8)
	factors := slices.Collect(slices.Chunk(aligned(2*len(p.blocks)*room), room))
	p.b, p.t = factors[:len(p.blocks)], factors[len(p.blocks):]
	return p
}

func (p *pass) encode(codes, lists [][]byte) {
	p.gatherBlocks(lists)
	p.foldBlocks(p.widths[:len(lists)])
	longest := 0
	for l, list := range lists {
		p.lengths[l] = p.chooseCell(p.lane(p.y, l), p.widths[l], list[:p.q])
		longest = max(longest, p.lengths[l])
	}
	packed := p.next[:ceilDiv(longest, 64)*p.lanes]
	p.pack(packed, p.y[:p.point*p.lanes])
	for l := range lists {
		codes[l] = unzip(codes[l][:0], packed, l, p.lanes, p.lengths[l])
	}
}

func (p *pass) lane(x []uint64, l int) lane { return lane{x[l:], p.lanes, p.radix} }

// rank fills p.ranks for the block that starts at the given mask. A rank of zero
// changes neither B/K nor T, so zeros stand for idle lanes and masks past the end.
func (p *pass) rank(lists [][]byte, start int) {
	masks := min(p.table.blockMasks, p.q-start)
	for l, list := range lists {
		p.parts[l] = list[start : start+masks]
		if masks%chunk != 0 {
			padded := p.tails[l*p.table.blockMasks:][:roundUp(masks, chunk)]
			copy(padded, p.parts[l])
			p.parts[l] = padded
		}
	}
	if len(lists) < p.lanes {
		clear(p.ranks)
	}
	p.tally(p.ranks, p.seen, p.parts[:len(lists)])
	clear(p.ranks[masks*p.lanes:])
	clear(p.parts)
}

// gatherBlocks finds each block's own B and T.
func (p *pass) gatherBlocks(lists [][]byte) {
	clear(p.seen)
	for i := range p.blocks {
		block, start := &p.blocks[i], i*p.table.blockMasks
		p.rank(lists, start)
		b, t := p.b[i][:block.whole.to*p.lanes], p.t[i][:cap(p.t[i])]
		clear(b[len(b)-p.limbStep*p.lanes:])
		limbs := p.gather(b[:cap(b)], t, p.ranks, p.table.words[block.firstWord:block.endWord], uint64(span+start))
		clear(t[limbs*p.lanes:][:3*p.lanes])
		p.carry(b)
		p.carry(t[:(limbs+1)*p.lanes])
		if !allZero(t[limbs*p.lanes:][:p.lanes]) {
			limbs++
		}
		p.b[i], p.t[i] = b, t[:limbs*p.lanes]
	}
}

// foldBlocks leaves in p.y an upper bound of B/K, and in widths T/K.
func (p *pass) foldBlocks(widths []scaled) {
	for l := range widths {
		widths[l] = p.inverseK
	}
	lanes := p.lanes
	lastCut, lastTop := 0, 0
	for i := len(p.blocks) - 1; i >= 0; i-- {
		block, t := &p.blocks[i], p.t[i]
		// An error in yᵢ grows by the T of the earlier blocks, just as the
		// width will. So the narrowest lane's width so far says where to cut.
		narrowest, limbsT := 0, len(t)/lanes
		for l := range widths {
			widths[l] = widths[l].times(p.lane(t, l).scaled(limbsT))
			narrowest = min(narrowest, widths[l].bitLen())
		}
		top := len(block.weight) - p.base
		cut := top - roundUp(top-p.point+ceilDiv(p.guardBits()-narrowest, p.radix), p.columns)

		window := &block.whole
		if allZero(p.b[i][:block.trimmed.from*lanes]) {
			window = &block.trimmed
		}
		b, weight := p.b[i][window.from*lanes:window.to*lanes], block.weight[p.base+cut+1-window.to:]

		var y []uint64
		if i == len(p.blocks)-1 {
			t = nil
		} else {
			// Skip the zero limbs of T too, and pad yᵢ₊₁ with zeros as far as fold reads.
			zeros := slices.IndexFunc(t, func(limb uint64) bool { return limb != 0 }) / lanes
			limbs := zeros + roundUp(limbsT-zeros, p.tapStep)
			t, y = t[zeros*lanes:limbs*lanes], p.y[(cut+1-limbs)*lanes:top*lanes]
			clear(p.y[min(cut+1-limbs, lastCut)*lanes : lastCut*lanes])
			clear(p.y[lastTop*lanes : top*lanes])
		}
		p.fold(p.next[cut*lanes:top*lanes], b, weight, window.derived[p.base+cut:], t, y)
		p.y, p.next, lastCut, lastTop = p.next, p.y, cut, top
	}
	p.carry(p.y[lastCut*lanes:])
}

// chooseCell finds the length n of the code, and moves low into the cell that the
// code names. It returns 0 if the errors in low and width could change either.
func (p *pass) chooseCell(low lane, width scaled, list []byte) (n int) {
	// In units of 2^-(n+fineBits), the width is 4 to 8 of the finest cells. The
	// true low end is within 1 of start, and the true high end within 3 of end.
	const finest, doubt = 1 << fineBits, 4
	n = 3 - width.bitLen()
	unit := p.point*p.radix - n - fineBits
	start := low.bitsAt(unit) % (8 * finest)
	end := start + width.mantissa>>(64-3-fineBits)

	// The list of zeros starts at exactly 0, which is a cell's edge. It is common
	// in payloads, so it is handled here instead of by the slower general coder.
	atZero := start == 0 && allZero(list)
	if (end+doubt)%finest < 2*doubt || (start+doubt)%finest < 2*doubt && !atZero {
		return 0
	}
	for shift := fineBits + 2; ; shift-- { // the widest cell that fits, and the first of its width
		cell := start>>shift + 1
		if atZero {
			cell = 0
		}
		if (cell+1)<<shift <= end {
			if !atZero {
				low.addBit(unit + shift)
			}
			return n + fineBits - shift
		}
	}
}

// unzip fills code with the first n bits of lane l of packed, padded with zeros.
func unzip(code []byte, packed []uint64, l, lanes, n int) []byte {
	size := ceilDiv(n, 8)
	code = slices.Grow(code, size)[:size]
	rest := code
	for ; len(rest) > 8; rest, l = rest[8:], l+lanes {
		binary.LittleEndian.PutUint64(rest, packed[l])
	}
	for i := range rest {
		rest[i] = byte(packed[l] & (^uint64(0) >> (-n & 63)) >> (8 * i))
	}
	return code
}

func allZero[Digit byte | uint64](x []Digit) bool {
	return !slices.ContainsFunc(x, func(d Digit) bool { return d != 0 })
}
