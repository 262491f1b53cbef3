/*
Package ntt multiplies large numbers exactly, by number-theoretic transforms.

# Method

A number is a polynomial whose coefficients are its 64-bit words, evaluated at
x = 2⁶⁴. To multiply two numbers, multiply their polynomials and then propagate
the carries. A polynomial with at most n coefficients is determined by its
values at n points, and the values of a product are the products of the values.
So the work is to evaluate both factors at n points (the forward transform),
multiply n pairs, and recover the coefficients (the inverse transform).

All of this is done modulo a prime p that has an n-th root of unity, and the
points are the n powers of that root. They are the roots of xⁿ−1, which lets the
evaluation split in half at every step. A polynomial lo + xᵐ·hi that is known
modulo x²ᵐ−w² equals

	lo + w·hi  modulo xᵐ−w,   and   lo − w·hi  modulo xᵐ+w

This step is called a butterfly. After log₂ n layers of butterflies, each residue
is a single number: the polynomial's value at one point.

# Symbols

  - n is the length of the transform, a power of two.
  - A block is one residue, stored as consecutive words. Block i of any layer
    splits into blocks 2i and 2i+1 of the next, and its w is roots[i].
  - A spectrum is the result of the last layer.

# Example

To multiply 12 by 23 with decimal digits as the words, take p = 17 and n = 4.
Then 4² = −1, so roots is {1, 4}.

	                     modulo x²−1 and x²+1    at x = 1, −1, 4, −4
	12 is 2 + x          (2, 1)   (2, 1)         3   1   6  15
	23 is 3 + 2x         (3, 2)   (3, 2)         5   1  11  12
	the product                                  15  1  15  10

The last row is the spectrum of 6 + 7x + 2x², which is 276 at x = 10.

The inverse transform runs the layers backwards with the transposed butterfly
(lo + hi, w·(lo − hi)). That needs no second table of roots, but it yields each
coefficient times n, and at the negated index. The last steps undo both.

# Bounds

A coefficient of the product is a sum of up to n products of words, so it is
below n·2¹²⁸, far more than one prime can hold. The product is therefore computed
modulo three primes just below 2⁵⁰, and Garner's form of the Chinese remainder
theorem rebuilds each coefficient from its three residues. The primes multiply
to almost 2¹⁵⁰, which is enough for n up to 2²¹. They have 50 bits so that four
times a prime still fits the 52-bit multiplier of AVX-512 IFMA, and sums need
not be reduced after every butterfly.

Nothing is divided in the inner loops. A product with a fixed root uses Shoup's
method, with a quotient from the table, and a product of two spectra uses
Montgomery's.

# Files

convolve.go has the steps in order, ntt.go walks the layers so that blocks stay
in the cache, and tables.go makes the roots. portable.go has the inner loops in
Go, and _generate writes their equivalents for AVX-512 IFMA.
*/
package ntt
