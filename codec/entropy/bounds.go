package entropy

import (
	"math"
	"math/big"
	"sync"
)

// An Interval is a closed range that is certain to hold a value.
type Interval struct{ Lower, Upper float64 }

// Bounds encloses the agnentropy of a list, and the length of its code.
type Bounds struct {
	Nats, Bits Interval
	// The canonical code's length lies between these two, inclusive.
	MinCodeBits, MaxCodeBits uint64
}

// Bound returns guaranteed bounds on the agnentropy of the list that
// [OfFrequencies] measures. It uses integer arithmetic alone and rounds
// outwards, so every platform gives the same result.
func Bound(freqs []uint64, span uint64) (Bounds, error) {
	masks, err := countMasks(freqs, span)
	if err != nil || masks == 0 {
		return Bounds{}, err
	}
	nats := encloseAgnentropy(freqs, masks, span)
	bits := nats.over(ln2())
	lower, upper := bits.ceilings()
	return Bounds{
		Nats: nats.interval(),
		Bits: bits.interval(),
		// A code's cell can be no wider than the list's interval, and a cell of half that
		// width always fits inside it.
		MinCodeBits: lower,
		MaxCodeBits: upper + 1,
	}, nil
}

func encloseAgnentropy(freqs []uint64, masks, span uint64) enclosure {
	// Q masks have at most √(2Q) different frequencies.
	populations := map[uint64]uint64{}
	for _, f := range freqs {
		if f > 1 {
			populations[f]++
		}
	}
	x := lnFactorial(masks + span - 1).minus(lnFactorial(span - 1))
	for f, population := range populations { // The sum is exact, so the order does not matter.
		x = x.minus(lnFactorial(f).times(population))
	}
	return x
}

// stirlingFrom is where Stirling's series takes over from exact factorials.
// Its error there is below 2^−66.
const stirlingFrom = 256

func lnFactorial(n uint64) enclosure {
	if n <= stirlingFrom {
		return ln(new(big.Int).MulRange(1, int64(n)))
	}
	return stirling(n).plus(stirlingConstant())
}

// stirlingConstant encloses ½ ln 2π, found from one exact factorial.
var stirlingConstant = sync.OnceValue(func() enclosure {
	return ln(new(big.Int).MulRange(1, stirlingFrom)).minus(stirling(stirlingFrom))
})

// stirling encloses ln n! − ½ ln 2π. The series alternates around its value,
// so the error lies between zero and the first term left out.
func stirling(n uint64) enclosure {
	bigN := new(big.Int).SetUint64(n)
	term := func(divisor, power int64) enclosure {
		d := new(big.Int).Exp(bigN, big.NewInt(power), nil)
		return ratio(big.NewInt(1), d.Mul(d, big.NewInt(divisor)))
	}
	remainder := enclosure{new(big.Int), term(1680, 7).hi}
	return ln(bigN).times(2*n + 1).over(whole(2)).minus(whole(n)).
		plus(term(12, 1)).minus(term(360, 3)).plus(term(1260, 5)).minus(remainder)
}

// ln encloses the logarithm of n ≥ 1, as k ln 2 + ln(n/2^k).
func ln(n *big.Int) enclosure {
	k := n.BitLen() - 1
	power := new(big.Int).Lsh(big.NewInt(1), uint(k))
	return lnRatio(n, power).plus(ln2().times(uint64(k)))
}

var ln2 = sync.OnceValue(func() enclosure { return lnRatio(big.NewInt(2), big.NewInt(1)) })

// lnRatio encloses ln(a/b), for b ≤ a ≤ 2b, as 2·(y + y³/3 + y⁵/5 + …) with
// y = (a−b)/(a+b) ≤ ⅓.
func lnRatio(a, b *big.Int) enclosure {
	power := ratio(new(big.Int).Sub(a, b), new(big.Int).Add(a, b)).lo
	square := new(big.Int).Mul(power, power)
	square.Rsh(square, fractionBits)
	sum, term := new(big.Int), new(big.Int)
	terms := int64(0)
	for ; power.Sign() > 0; terms++ {
		sum.Add(sum, term.Quo(power, big.NewInt(2*terms+1)))
		power.Rsh(power.Mul(power, square), fractionBits)
	}
	// Every step rounds down. Each power is short by less than 2 units, so each
	// term by less than 3, and the terms left out come to less than 3 more.
	return enclosure{sum, new(big.Int).Add(sum, big.NewInt(3*terms+3))}.times(2)
}

// fractionBits leaves 60 good bits after a logarithm is multiplied by 2^57.
const fractionBits = 136

// An enclosure is the range [lo, hi] ÷ 2^fractionBits. It is never modified.
type enclosure struct{ lo, hi *big.Int }

func whole(n uint64) enclosure {
	v := new(big.Int).SetUint64(n)
	v.Lsh(v, fractionBits)
	return enclosure{v, v}
}

// ratio encloses a/b, for b > 0.
func ratio(a, b *big.Int) enclosure {
	lo := new(big.Int).Lsh(a, fractionBits)
	lo.Div(lo, b)
	return enclosure{lo, new(big.Int).Add(lo, big.NewInt(1))}
}

func (e enclosure) plus(o enclosure) enclosure {
	return enclosure{new(big.Int).Add(e.lo, o.lo), new(big.Int).Add(e.hi, o.hi)}
}

func (e enclosure) minus(o enclosure) enclosure {
	return enclosure{new(big.Int).Sub(e.lo, o.hi), new(big.Int).Sub(e.hi, o.lo)}
}

func (e enclosure) times(n uint64) enclosure {
	factor := new(big.Int).SetUint64(n)
	return enclosure{new(big.Int).Mul(e.lo, factor), new(big.Int).Mul(e.hi, factor)}
}

// over divides one positive enclosure by another.
func (e enclosure) over(o enclosure) enclosure {
	return enclosure{ratio(e.lo, o.hi).lo, ratio(e.hi, o.lo).hi}
}

// ceilings rounds both ends up to whole numbers.
func (e enclosure) ceilings() (lo, hi uint64) {
	ceiling := func(v *big.Int) uint64 {
		v = new(big.Int).Sub(v, big.NewInt(1))
		return v.Rsh(v, fractionBits).Uint64() + 1
	}
	return ceiling(e.lo), ceiling(e.hi)
}

// interval rounds outwards to float64, in software.
func (e enclosure) interval() Interval {
	round := func(v *big.Int, mode big.RoundingMode) float64 {
		f, _ := new(big.Float).SetPrec(53).SetMode(mode).SetInt(v).Float64()
		return math.Ldexp(f, -fractionBits)
	}
	return Interval{round(e.lo, big.ToNegativeInf), round(e.hi, big.ToPositiveInf)}
}
