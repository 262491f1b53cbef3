package scan

import (
	"cmp"
	"slices"

	"github.com/agnode/agnode/codec/entropy"
)

// A kind is one of the two extremes.
type kind int

const (
	low kind = iota
	high
)

// compare orders regions from the most extreme to the least, and equal ones by position.
func (k kind) compare(a, b Region) int {
	byValue := cmp.Compare(a.Agnentropy, b.Agnentropy)
	if k == high {
		byValue = -byValue
	}
	return cmp.Or(byValue, cmp.Compare(a.Start, b.Start))
}

// A block is a run of window positions, so close together that any two windows overlap.
type block struct {
	start  uint64
	values []entropy.Nats
	best   [2]Region // by kind; set by rank
}

// rank finds the extremes of a block that is not empty.
func (b *block) rank() {
	least, most := b.values[0], b.values[0]
	var leastAt, mostAt uint64
	for i, v := range b.values {
		if v < least {
			least, leastAt = v, uint64(i)
		}
		if v > most {
			most, mostAt = v, uint64(i)
		}
	}
	b.best = [2]Region{{b.start + leastAt, least}, {b.start + mostAt, most}}
}

// exclude drops the positions that are less than spacing away from at. That range is
// at least as long as the block, so what remains of the block is in one piece.
func (b *block) exclude(at, spacing uint64) {
	end := b.start + uint64(len(b.values))
	if at >= end-1+spacing || at+spacing <= b.start {
		return
	}
	if at >= b.start+spacing {
		b.values = b.values[:at-spacing+1-b.start]
	} else {
		next := min(end, at+spacing)
		b.start, b.values = next, b.values[next-b.start:]
	}
	if len(b.values) > 0 {
		b.rank()
	}
}

// A regionFinder chooses the most extreme region, then the most extreme that does not
// overlap it, and so on. It gets the same result as if it had stored every value.
//
// It cuts the stream of values into blocks, each as long as a region. A chosen region
// rules out positions in at most three blocks. So when the nth region is chosen, at
// least one of the 3n most extreme blocks is untouched, and no other block can beat
// that one. Only those 3n blocks need to be kept.
type regionFinder struct {
	kinds   int // 1 to find only low regions, or 2 to find high ones too
	wanted  int // of each kind
	spacing int // the least distance between two starts, and a block's length
	filling block
	kept    [2][]block     // by kind, the most extreme first
	spare   []entropy.Nats // the memory of a block that is no longer kept
}

func (f *regionFinder) add(values []entropy.Nats) {
	for len(values) > 0 {
		b := &f.filling
		n := min(len(values), f.spacing-len(b.values))
		b.values, values = append(b.values, values[:n]...), values[n:]
		if len(b.values) < f.spacing {
			return
		}
		b.rank()
		if keptLow, keptHigh := f.offer(low), f.kinds == 2 && f.offer(high); keptLow || keptHigh {
			if b.values, f.spare = f.spare, nil; b.values == nil {
				b.values = make([]entropy.Nats, 0, f.spacing)
			}
		}
		b.start, b.values = b.start+uint64(f.spacing), b.values[:0]
	}
}

// offer keeps the block just filled, if it is among the most extreme.
func (f *regionFinder) offer(k kind) bool {
	if limit := 3 * f.kinds * f.wanted; len(f.kept[k]) == limit {
		last := &f.kept[k][limit-1]
		if k.compare(f.filling.best[k], last.best[k]) > 0 {
			return false
		}
		if _, shared := f.find(high-k, last); !shared {
			f.spare = last.values
		}
		f.kept[k] = f.kept[k][:limit-1]
	}
	at, _ := f.find(k, &f.filling)
	f.kept[k] = slices.Insert(f.kept[k], at, f.filling)
	return true
}

// find returns the index that b has, or would have, among the blocks kept for k.
func (f *regionFinder) find(k kind, b *block) (at int, found bool) {
	return slices.BinarySearchFunc(f.kept[k], b.best[k], func(kept block, r Region) int { return k.compare(kept.best[k], r) })
}

func (f *regionFinder) choose() (chosen [2][]Region) {
	// A block kept for both kinds appears twice, which does no harm.
	blocks := slices.Concat(f.kept[low], f.kept[high])
	if last := f.filling; len(last.values) > 0 {
		last.rank()
		blocks = append(blocks, last)
	}
	for turn := 0; turn < f.kinds*f.wanted && len(blocks) > 0; turn++ {
		k := kind(turn % f.kinds)
		best := blocks[0].best[k]
		for i := range blocks {
			if k.compare(blocks[i].best[k], best) < 0 {
				best = blocks[i].best[k]
			}
		}
		chosen[k] = append(chosen[k], best)
		for i := range blocks {
			blocks[i].exclude(best.Start, uint64(f.spacing))
		}
		blocks = slices.DeleteFunc(blocks, func(b block) bool { return len(b.values) == 0 })
	}
	return chosen
}
