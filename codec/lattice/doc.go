// Package lattice stores data in patterns that obey a constraint, following Jarek
// Duda's "Optimal encoding on discrete lattice with translational invariant
// constrains using statistical algorithms".
//
// # The method
//
// A constraint forbids some patterns. In the Hard Square model, for example, no
// two neighbouring cells may both be 1. The number of legal patterns of n cells
// grows like 2^(C·n), and C is the constraint's capacity: the most bits that a
// cell can carry.
//
// The encoder fills the cells in order. Some are forced by the cells before them,
// and carry nothing. The others are free. If each free cell is 1 with the right
// probability, all legal patterns are equally likely, and the pattern carries C
// bits per cell. [MaxEntropyWalk] finds those probabilities.
//
// To turn data into such choices, the encoder runs a decompressor on it. A binary
// ANS decoder turns any bytes into bits that have whatever probabilities it is
// asked for. To get the data back, the matching ANS encoder compresses the cells
// again. ANS works like a stack, so it must visit them from the last to the first.
//
// # The coders
//
//   - [Strip] fills a Hard Square strip up to 16 cells wide. It uses the exact
//     probabilities, whose table doubles in size with each column.
//   - [EncodePicture] fills a picture of any width, and stores it as a PBM image.
//     Above 16 columns it takes each probability from four nearby cells, which
//     loses about 0.00002 bit per cell.
//   - [RunLength] writes a sequence with d to k zeros before each 1.
package lattice
