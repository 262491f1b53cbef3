/*
Package tree is the general agnentropic coder. It is exact, takes any length
and any span, and runs in close to linear time. Package lanes is faster on
short lists of bytes, and hands this package the lists that it cannot decide.

# Symbols

A list has Q masks, each below the span Z. The mask at index j is chosen among
Z+j equally likely levels. It owns f of them, starting at level d, where the
frequency f is 1 plus the number of earlier masks that are equal to it, and the
floor d is its value plus the number of earlier masks that are smaller.

A run is a stretch of consecutive masks. It owns T of K equal parts of the unit
interval, starting at part B. For one mask, (B, T, K) is (d, f, Z+j). The code of
the list is a short binary fraction inside the interval of the run of all masks.

# Encoding

A run that follows another subdivides the first one's interval, so

	B = B₁·K₂ + T₁·B₂,   T = T₁·T₂,   K = K₁·K₂

The paper applies this rule to one mask at a time. The numbers grow to about
Q·log Q bits and every step passes over all of them, so that takes quadratic
time. But the rule is associative. This package splits the list in two, encodes
each half in the same way, and joins the results. The products then have factors
of similar length, which package bignum multiplies by transforms.

For example, take the masks 3, 5, 3, 2 with Z = 6.

	mask         3          5          3          2
	(d, f, Z+j)  (3, 1, 6)  (6, 1, 7)  (3, 2, 8)  (2, 1, 9)
	pairs        (3·7 + 1·6, 1, 42)    (3·9 + 2·2, 2, 72)
	               = (27, 1, 42)         = (31, 2, 72)
	whole        (27·72 + 1·31, 1·2, 42·72) = (1975, 2, 3024)

The list owns [1975/3024, 1977/3024). No cell [a/2ⁿ, (a+1)/2ⁿ) fits inside that
until n = 12, where a = 2676 does. The code is those 12 bits, 101001110100.

# Decoding

The decoder starts from v = ⌊a·K/2ⁿ⌋, which lies in [B, B+T), and solves the same
rule from left to right. The left half is the run whose interval contains
⌊v/K₂⌋. Once its B₁ and T₁ are known, the right half is the run whose interval
contains ⌊(v − B₁·K₂)/T₁⌋.

In the example, v = ⌊2676·3024/4096⌋ = 1975. The left half decodes from
⌊1975/72⌋ = 27, and the right half from (1975 − 27·72)/1 = 31. The decoder
composes B and T on its way back up, so it can name the canonical code of what
it has decoded without encoding the list a second time.

# Bounds

Every run has 1 ≤ T and B+T ≤ K, so no number is longer than K, which has at most
Q·log₂(Z+Q) bits. An interval at least 1/K wide contains a cell at most two
halvings narrower than itself, so no code is more than one bit longer than K.
Each of the tree's log Q levels costs a few multiplications or divisions of that
many bits in total. The decoder needs the left half's masks before it can start
on the right half, so only the encoder can give its subtrees to separate cores.

# Files

  - tally.go counts the masks seen so far, which gives each mask's d and f.
  - leaf.go handles runs whose K has at most 32 machine words, one word at a time.
  - plan.go holds the shape of the tree and every K. They depend only on Q and Z,
    so they are cached, together with the reciprocals that speed up division.
  - encode.go and decode.go walk the tree.
  - screen.go refuses bits that cannot be a code, without decoding the whole list.
  - meter.go reports progress.
*/
package tree
