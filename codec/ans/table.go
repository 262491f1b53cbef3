package ans

import (
	"math/bits"

	"github.com/agnode/agnode/codec/entropy"
	"github.com/agnode/agnode/codec/logplex"
)

const (
	// A table has l = 2^log states, l to 2l−1. They are stored with l subtracted.
	minLog, maxLog = 4, 16
	// forbidden is the symbol after the bytes. It is given states, but never coded.
	forbidden = 256
)

// shares says how many states each symbol has.
type shares struct {
	log    int
	states [forbidden + 1]int
}

// chooseShares fits a table to a block. A small table is faster and takes less space in
// the stream, but matches the frequencies less well. So it takes the smallest table that
// loses under 0.007 bit per byte, or that loses less than a larger one would cost to store.
func chooseShares(block []byte, forbidOneIn int) (s shares) {
	var counter entropy.Counter
	counter.AddBytes(block)
	present := counter.Masks()
	freqs := make([]int64, len(present))
	for i, b := range present {
		freqs[i] = int64(counter.Frequency(b))
	}
	total, kinds := int64(len(block)), int64(len(present))
	for s.log = minLog; ; s.log++ {
		size, barred := int64(1)<<s.log, int64(0)
		if forbidOneIn > 0 {
			barred = size / int64(forbidOneIn)
		}
		if size-barred < kinds || size < int64(forbidOneIn) {
			continue
		}
		states := apportion(freqs, total, size-barred)
		// The loss is in thousandths of a bit for every size bytes. The shuffle loses about
		// 0.1 bit for each different byte. The 16 allows for an unlucky shuffle of few bytes.
		loss := roundingLoss(freqs, states, total, size-barred) + 100*(kinds+16)
		if loss <= 7*size || loss*total <= 2000*kinds*size || s.log == maxLog {
			for i, b := range present {
				s.states[b] = int(states[i])
			}
			s.states[forbidden] = int(barred)
			return s
		}
	}
}

// apportion shares out size states by Webster's method, with at least 1 each.
func apportion(freqs []int64, total, size int64) []int64 {
	states, spare := make([]int64, len(freqs)), size
	for i, f := range freqs {
		states[i] = max(1, (2*f*size+total)/(2*total))
		spare -= states[i]
	}
	for spare != 0 {
		// One state more or less is worth about f ÷ (states ± ½).
		step, best := max(-1, min(1, spare)), -1
		for i, f := range freqs {
			if states[i]+step > 0 && (best < 0 || step*f*(2*states[best]+step) > step*freqs[best]*(2*states[i]+step)) {
				best = i
			}
		}
		states[best] += step
		spare -= step
	}
	return states
}

// roundingLoss bounds what is lost by rounding the frequencies to whole states, in
// thousandths of a bit for every size bytes. The bound is the χ² divergence.
func roundingLoss(freqs, states []int64, total, size int64) int64 {
	const scale, milliBitsPerNat = 256, 1443
	var sum int64
	for i, f := range freqs {
		miss := f*size*scale/total - states[i]*scale
		sum += miss * miss / states[i]
	}
	return sum * milliBitsPerNat / (scale * scale)
}

// appendTo writes logplexes: log, the forbidden states, then each byte's states
// until their sum reaches the table's size.
func (s *shares) appendTo(dst []byte) []byte {
	dst, at := logplex.Append(dst, 8*len(dst), uint64(s.log))
	for symbol, left := forbidden, 1<<s.log; left > 0; symbol = (symbol + 1) % len(s.states) {
		dst, at = logplex.Append(dst, at, uint64(s.states[symbol]))
		left -= s.states[symbol]
	}
	return dst
}

// readShares returns the shares that body starts with, and how many bytes they take.
func readShares(body []byte) (s shares, size int, err error) {
	log, at, err := logplex.Read(body, 0)
	if err != nil || log < minLog || log > maxLog {
		return s, 0, corrupt("a table's size is out of range")
	}
	s.log = int(log)
	for i, left := 0, uint64(1)<<log; left > 0; i++ {
		var n uint64
		if n, at, err = logplex.Read(body, at); err != nil || n > left || i == len(s.states) {
			return s, 0, corrupt("a table's shares do not sum to its size")
		}
		s.states[(forbidden+i)%len(s.states)] = int(n)
		left -= n
	}
	if at%8 != 0 && body[at/8]>>(at%8) != 0 {
		return s, 0, corrupt("a padding bit is set after a table")
	}
	return s, (at + 7) / 8, nil
}

// spread assigns the states to the symbols by the paper's shuffle. For each state
// in turn it calls assign with the symbol, and with what remains of the state once
// that symbol is decoded. For a symbol with n states, that is a number from n to 2n−1.
func (s *shares) spread(key uint64, assign func(state, symbol, rest int)) {
	bag := make([]uint16, 0, 1<<s.log)
	for symbol, n := range s.states {
		for range n {
			bag = append(bag, uint16(symbol))
		}
	}
	next := s.states
	for state := range 1 << s.log {
		i, last := splitMix64(&key)%uint64(len(bag)), len(bag)-1
		symbol := int(bag[i])
		bag[i], bag = bag[last], bag[:last]
		assign(state, symbol, next[symbol])
		next[symbol]++
	}
}

func splitMix64(state *uint64) uint64 {
	*state += 0x9e3779b97f4a7c15
	z := *state
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// bitsToFill returns how many bits must be appended to n to make it a state of the table.
func (s *shares) bitsToFill(n int) int { return s.log + 1 - bits.Len(uint(n)) }
