/*
Package tally ranks the masks of a list of bytes with AVX-512, for the exact coder
and for the nonce search. A mask's rank is floor<<16 | earlier occurrences, where
the floor is the mask plus the number of earlier masks that are smaller.

A counter that is updated for each mask makes every mask wait for the one before.
So the masks are taken in chunks of 32, and the counters stay in registers.

A mask is a row (3 bits) and a column (5 bits). Eight registers count, for each
row and column, the row's masks in that column or below. A ninth counts the masks
in lower rows. Those give the share of the earlier chunks in a rank.

Each half of a chunk becomes sets of 16 bits: its masks in a column or below, in
a row, and below a row. Population counts of their intersections both rank the
masks within the chunk and bring the counters up to date.
*/
package tally

//go:generate go run -C _generate . -out ../loops_amd64.s
