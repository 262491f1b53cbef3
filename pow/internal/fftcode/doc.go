/*
Package fftcode computes the agnentropic codes of random byte lists for the nonce
search, several times as fast as an exact coder. It gets there by giving up two
things that a miner can do without. It skips a list whose counts are unusual,
and it rounds floating-point sums without proof that the rounding is right.
Verification must never use it, and the miner confirms each winner exactly.

# Symbols

The list has Q masks, each one of 256 values. It owns the interval [B/K, (B+T)/K),
as package codec defines, and its code is a short fraction inside that interval.
The list is cut into blocks, numbered i = 0, 1, …, of a few hundred masks each.

  - Bᵢ and Tᵢ are the B and T of block i alone.
  - Kᵢ is the K of all masks up to the end of block i. It is the same for every list.
  - Pᵢ = T₀·T₁·…·Tᵢ₋₁ is the T of all masks before block i.

With these, the interval starts at

	B/K = Σ Pᵢ·Bᵢ / Kᵢ

# Cancelling the common factors

The sum is expensive because Pᵢ is long and differs from list to list. But a
value's first occurrence has frequency 1, its second 2, and so on, so Pᵢ is the
product of the factorials of the 256 counts. Random lists have nearly the same
counts, and so each prime has nearly the same exponent in all their Pᵢ. Let Gᵢ be
the fixed number that takes each prime a few standard deviations less often than
its mean. Then for nearly every list Pᵢ = Gᵢ·Uᵢ with a whole Uᵢ, and Uᵢ is short:
at Q = 4,096 it stays under 650 bits, while Pᵢ reaches 11,500. The sum becomes

	B/K = Σ (Uᵢ·Bᵢ) · (Gᵢ/Kᵢ)

The short whole number Uᵢ·Bᵢ is the block's term, and the long fixed fraction
Gᵢ/Kᵢ is its weight. The next U is Uᵢ·Tᵢ divided by Gᵢ₊₁/Gᵢ. If that division
leaves a remainder, the list is one of the unusual ones, and is skipped.

For a small example, let a mask have only 2 values, and take the blocks 0,1,1,0
and 1,0. Four masks have a T of 4!, 3!·1! or 2!·2!, all multiples of G₁ = 2. Six
have 720, 120, 48 or 36, all multiples of G₂ = 12.

	i   Bᵢ  Tᵢ  Kᵢ     Gᵢ  Uᵢ           term  weight
	0   50  4   120    1   1            50    1/120
	1   21  9   5040   2   1·4/2 = 2    42    2/5040
	2                  12  2·9/6 = 3

So B/K = 50/120 + 42·2/5040 = 2184/5040, and T = G₂·U₂ = 36.

# Summing by transforms

Write the terms and the weights in digits of about 22 bits. A product of two
numbers is then a convolution of their digits, and a Fourier transform turns a
convolution into one multiplication for each of its N points. The transform is
linear, so the products of all blocks can be added up before it is undone.

A weight is far longer than a term, so it is cut into overlapping chunks of 2N
digits, whose transforms (spectra) are in a table. For each list that leaves:

 1. Count the masks, and build each block's Bᵢ, Tᵢ and term. This is exact.
 2. Transform each term, once.
 3. For each chunk and point, add up the terms' spectra times the weights'.
 4. Transform each chunk back, round to whole numbers, and propagate the carries.
 5. Choose the code from B/K and from the width T/K, which is the last U times a constant.

Step 1 splits a block further. A word is as many masks as fit one machine
number, and a leaf is up to 39 limbs' worth of words, taken in one at a time.
Longer lists have longer blocks, whose leaves are joined by multiplication.

# Bounds

Digits of D bits are balanced around zero, and those of a random list's terms
behave as random numbers with a standard deviation of 2ᴰ/√12. If all terms together
have n digits, a coefficient of the sum has a standard deviation of √n·2²ᴰ/12. The
table chooses the greatest D that keeps this below 2^46.8. A float64 has 53 bits and
the transforms lose about 2, so the rounding error has a standard deviation under
0.06, where it takes 0.5 to make a digit wrong. That is a statistical argument,
which holds for the output of AES and not for chosen lists. A test measures it.

The weights are cut off, and the coefficients below the fraction are dropped.
Together that changes the fraction by less than 2^guardBits in its last place. The
fraction is computed to fineBits more than that past the code's end, and a list is
skipped if an end of its interval lies too near a cell's edge to tell the side.

# Files

  - factors.go predicts G, and table.go cuts the blocks and transforms the weights.
  - roots.go defines the transform, and encoder.go runs the five steps.
  - portable_terms.go and portable.go are step 1 and steps 2 to 4 in plain Go. Read them first.
  - vector_terms.go, ranks_amd64.go and _generate are the same for one list in each lane of a vector.
*/
package fftcode
