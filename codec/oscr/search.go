package oscr

import (
	"cmp"
	"container/heap"
	"math"
	"math/bits"
	"slices"
)

// ratio is the SCR of a phrase of some length, used count times in a string of total
// bits. It is the bits spent on the phrase divided by the bits that it replaces.
func ratio(length, count, total int32) float64 {
	return math.Log2(float64(total)/float64(2*count))/float64(length) + 1/float64(count)
}

// A candidate stands for the phrases of a range of lengths that all start at the
// suffixes in one span: an edge of the suffix tree, or part of one.
type candidate struct {
	best              float64 // none of them has a lower ratio
	starts            span
	shortest, longest int32
}

// search is a lazy greedy search. Taking a phrase can only lower the counts of
// others, and so raise their ratios. An old ratio is therefore a lower bound, and
// only the candidate on top of the queue ever needs a recount.
type search struct {
	total, free   int32         // bits in the string, and those in no phrase yet
	order         []int32       // the suffix array
	matrix        waveletMatrix // of order
	taken         []uint64      // a bit for each of the string's, and a final word that is clear
	queue         queue
	found, intact []int32 // scratch
}

// choosePhrases returns, for each bit, the length of the phrase that starts there, or 0.
func choosePhrases(s string) []int32 {
	order, rank := suffixArray(s)
	q := &search{
		total: int32(len(s)), free: int32(len(s)),
		order: order, matrix: newWaveletMatrix(order), taken: make([]uint64, len(s)/64+2),
	}
	q.addEdges(commonPrefixes(s, order, rank))

	lengths := make([]int32, len(s))
	for len(q.queue) > 0 {
		c := heap.Pop(&q.queue).(candidate)
		found := q.occurrences(c.starts, c.shortest)
		count := int32(len(found))
		switch middle := (c.shortest + c.longest) / 2; {
		case count < 2:
		case c.shortest < c.longest:
			q.add(c.starts, c.shortest, middle, count)
			q.add(c.starts, middle+1, c.longest, count)
		case ratio(c.shortest, count, q.total) > c.best:
			q.add(c.starts, c.shortest, c.shortest, count)
		default:
			for _, start := range found {
				lengths[start] = c.shortest
				q.take(start, c.shortest)
			}
		}
	}
	return lengths
}

// addEdges queues every edge of the suffix tree that two or more suffixes share.
func (q *search) addEdges(common []int32) {
	type node struct{ depth, from int32 }
	open := []node{{}}
	for i := int32(1); i <= q.total; i++ {
		from := i - 1
		for top := open[len(open)-1]; top.depth > common[i]; top = open[len(open)-1] {
			open, from = open[:len(open)-1], top.from
			parent := max(common[i], open[len(open)-1].depth)
			q.add(span{from, i}, max(2, parent+1), top.depth, i-from)
		}
		if open[len(open)-1].depth < common[i] {
			open = append(open, node{common[i], from})
		}
	}
}

// add queues phrases that occur at most count times, if any might be chosen.
func (q *search) add(starts span, shortest, longest, count int32) {
	longest, count = min(longest, q.free/2), min(count, q.free/shortest)
	if count < 2 || shortest > longest {
		return
	}
	if best := ratio(longest, count, q.total); best < 1 {
		heap.Push(&q.queue, candidate{best, starts, shortest, longest})
	}
}

// occurrences returns where a phrase fits, leftmost first and without overlap,
// in the bits still free. The result lasts until the next call.
func (q *search) occurrences(starts span, length int32) []int32 {
	q.found = q.found[:0]
	if 2*length > q.free {
		return nil
	}
	// The wavelet matrix can skip occurrences that overlap, but it is faster than sorting
	// only when most of them do.
	const overlapsThatPay = 8
	if (starts.to-starts.from)/overlapsThatPay > q.total/length {
		q.matrix.ascend(starts, 0, 0, func(start int32) (next int32) {
			if last := q.lastTaken(start, start+length); last >= start {
				return q.nextFree(last)
			}
			q.found = append(q.found, start)
			return start + length
		})
		return q.found
	}
	q.intact = q.intact[:0]
	for _, start := range q.order[starts.from:starts.to] {
		if q.lastTaken(start, start+length) < start {
			q.intact = append(q.intact, start)
		}
	}
	slices.Sort(q.intact)
	next := int32(0)
	for _, start := range q.intact {
		if start >= next {
			q.found, next = append(q.found, start), start+length
		}
	}
	return q.found
}

// lastTaken returns the last taken bit before end, or if none is at or after
// start, something less than start.
func (q *search) lastTaken(start, end int32) int32 {
	for at := end - 1; at >= start; at = at&^63 - 1 {
		if word := q.taken[at>>6] << (63 - at&63); word != 0 {
			return at - int32(bits.LeadingZeros64(word))
		}
	}
	return -1
}

func (q *search) nextFree(at int32) int32 {
	for ; ; at = at&^63 + 64 {
		if word := ^q.taken[at>>6] >> (at & 63); word != 0 {
			return at + int32(bits.TrailingZeros64(word))
		}
	}
}

func (q *search) take(start, length int32) {
	for at := start; at < start+length; at++ {
		q.taken[at>>6] |= 1 << (at & 63)
	}
	q.free -= length
}

// queue puts the lowest ratio first. A tie goes to the longest phrase, and then to the
// first in lexicographic order.
type queue []candidate

func (q queue) Less(i, j int) bool {
	a, b := &q[i], &q[j]
	if a.best != b.best {
		return a.best < b.best
	}
	return cmp.Or(b.longest-a.longest, a.starts.from-b.starts.from) < 0
}

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(c any)   { *q = append(*q, c.(candidate)) }

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
