/*
Package lanes is the fast exact coder for lists of up to 65,536 bytes. It verifies
proofs of work and payload frames. Its methods take quadratic time, but with a
constant so small that they beat the product tree (package tree) at these lengths.

Lists of one length need the same sequence of operations, so a vector kernel
encodes several at once, one in each lane of a vector register. Every kernel runs
the algorithm of encode.go and decode.go. Only the inner loops differ: portable.go
has them in Go, and _generate writes the same loops for AVX2 and AVX-512 IFMA.

# Symbols

The mask at index j is chosen among 256+j levels. It owns f of them (its
frequency), starting at level d (its floor). A run of masks owns T of K equal
parts of the unit interval, starting at part B. One mask has (B, T, K) =
(d, f, 256+j), and a run that follows another subdivides it:

	B = B₁·K₂ + T₁·B₂,   T = T₁·T₂,   K = K₁·K₂

K depends only on where a run lies, so everything about it comes from a table.

  - A limb is one digit of a long number, in base R = 2^radix. A number is a
    []uint64 of limbs, least significant first. With several lanes, limb i of
    lane l is at index i·lanes + l.
  - A number is loose if its limbs are only known to be below 2R. Then a carry can
    move up one limb and stop there, and no limb has to wait for the one below it.
  - A word is as many masks, 2 to 6, as have a K below R/4. Its b, t and k are
    written in lower case, and each fits one limb.
  - A block is a few dozen words.

# Encoding

Let Bᵢ and Tᵢ be those of block i alone, and let its weight Wᵢ be 1 divided by the
K of all masks up to its end. The interval starts at y₀, where

	yᵢ = Bᵢ·Wᵢ + Tᵢ·yᵢ₊₁

and y is 0 after the last block. The weights are in the table, so nothing is
divided, and each product has one short factor. The steps are:

 1. tally counts the masks, which gives each one's d and f.
 2. gather builds each block's Bᵢ and Tᵢ, one word at a time.
 3. fold applies the formula from the last block to the first, in fixed point.
 4. chooseCell picks the code from y₀ and the width T/K, and pack writes its bits.

For example, let masks be below 6 rather than 256, and take the blocks 3,5 and 3,2.
Their (B, T, K) are (27, 1, 42) and (31, 2, 72), so the weights are 1/42 and 1/3024.

	y₁ = 31/3024           = 0.010251…
	y₀ = 27/42 + 1·y₁      = 0.653108…
	the width is 1·2/3024  = 0.000661…

The widest cell that fits is [2676/4096, 2677/4096), so the code is 2676 in 12 bits.

# Decoding

Let x be the middle of the code's cell. With B, T and K those of the masks found so
far, the decoder keeps T and the remainder r = x·K − B, which lies in [0, T). The
next word owns level ⌊r·k/T⌋ of its k. The loop split turns that level into masks,
which give the word's b and t, and the loop narrow moves past the word:

	r, T = r·k − T·b, T·t

In the example, x = 2676.5/4096, and the decoder starts with r = x and T = 1. If the
two blocks are words, the first has level ⌊42·r⌋ = 27. Its second mask has 7 levels, so
its first mask owns level ⌊27/7⌋ = 3, and its second the remaining 6: they are 3 and
5. That leaves r = 0.4446 and T = 1, and the second word has level ⌊72·r⌋ = 32.

The level is estimated from the leading 62 bits of r and T. The lower limbs are
read only if the estimate is too near a whole number to trust.

# Bounds

Both directions drop the low limbs that cannot matter, which saves about half of
the work. An error in yᵢ is later multiplied by the T of the earlier blocks, and so
is the interval's width. So fold drops the limbs that lie guardBits below the
width of the blocks folded so far, and adds a bias that outweighs them. Over all
blocks, y₀ ends up too large by less than 2⁻³⁵ of the width. That settles the code
unless an end of the interval lies within 2⁻³⁰ cells of a cell's edge, as it does
for about one random list in 2²⁸. Encode leaves such a list to the caller, so every
code that it does return is exact.

The decoder drops what lies marginBits past the end of the code. That moves x by
far less than half a cell, so a canonical code always decodes to its own list.
Other input may decode to anything. The caller encodes the result again and
compares, so a wrong list is never accepted.
*/
package lanes
