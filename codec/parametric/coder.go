package parametric

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/ans"
)

// An encoded stream is the data's length as a uvarint, a header, and a binary ANS
// stream. The header's numbers are big-endian, in units of 2^−32.
type header struct {
	Rate, Noise uint32
	ContextMask uint8
}

const one = 1 << 32

// counters is the model in integers, so that any platform decodes what another
// encoded. Unlike the model's, they hold the probability of a 1.
type counters struct {
	header
	ones [256]int64
}

func newCounters(h header) *counters {
	c := &counters{header: h}
	for i := range c.ones {
		c.ones[i] = one / 2
	}
	return c
}

// predict takes the earlier bits of the byte, after a leading 1.
func (c *counters) predict(earlier uint8) ans.Probability {
	return ans.Probability((c.ones[earlier&c.ContextMask] + 1<<15) >> 16)
}

// learn moves the counter towards the bit, and returns earlier with the bit appended.
func (c *counters) learn(earlier uint8, bit bool) uint8 {
	p, target := &c.ones[earlier&c.ContextMask], int64(c.Noise)
	if earlier <<= 1; bit {
		target, earlier = one-target, earlier|1
	}
	*p += (target - *p) * int64(c.Rate) / one
	return earlier
}

// Encode drives the binary ANS coder with the model at a rate. The result holds
// all that [Decode] needs, and is about 15 bytes larger than the curve predicts.
func Encode(data []byte, m Model, rate float64) ([]byte, error) {
	if err := errors.CombineErrors(m.check(), checkRate(rate)); err != nil {
		return nil, err
	}
	c := newCounters(header{uint32(math.Round(rate * one)), uint32(math.Round(m.Noise * one)), uint8(m.contextMask())})
	start, err := binary.Append(binary.AppendUvarint(nil, uint64(len(data))), binary.BigEndian, c.header)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	out := bytes.NewBuffer(start)
	e := ans.NewBinaryEncoder(out)
	for _, b := range data {
		earlier := uint8(1)
		for place := byte(0x80); place > 0; place >>= 1 {
			e.Encode(b&place != 0, c.predict(earlier))
			earlier = c.learn(earlier, b&place != 0)
		}
	}
	err = e.Close()
	return out.Bytes(), err
}

// Decode returns the bytes that encoded holds, unless they are more than limit.
// Its refusals wrap [ans.ErrCorrupt] or [ans.ErrLimit].
func Decode(encoded []byte, limit int) ([]byte, error) {
	r := bytes.NewReader(encoded)
	var h header
	size, err := binary.ReadUvarint(r)
	if err != nil || binary.Read(r, binary.BigEndian, &h) != nil || !h.valid() {
		return nil, errors.Wrap(ans.ErrCorrupt, "the header is cut short or out of range")
	}
	if size > uint64(max(0, limit)) {
		return nil, errors.Wrapf(ans.ErrLimit, "%d bytes", size)
	}
	var data []byte
	c, d := newCounters(h), ans.NewBinaryDecoder(r)
	for uint64(len(data)) < size && d.Err() == nil {
		earlier := uint8(1)
		for range 8 { // the last bit pushes the leading 1 out
			earlier = c.learn(earlier, d.Decode(c.predict(earlier)))
		}
		data = append(data, earlier)
	}
	if err := d.Close(); err != nil {
		return nil, err
	}
	if r.Len() > 0 {
		return nil, errors.Wrapf(ans.ErrCorrupt, "%d bytes follow the end", r.Len())
	}
	return data, nil
}

func (h header) valid() bool {
	return h.Rate >= MinRate*one && h.Rate <= MaxRate*one &&
		h.Noise >= minNoise*one && h.Noise <= maxNoise*one &&
		(h.ContextMask == 0 || h.ContextMask == 0xff)
}
