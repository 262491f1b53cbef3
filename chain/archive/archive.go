// Package archive streams a main chain to and from an export file.
//
// The file is a magic line, a format version, the genesis, the number of blocks,
// and each block's header and payload. It needs no checksum, since every byte is
// under a hash that is verified, and it holds no proofs, since headers imply them.
package archive

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"

	"github.com/agnode/agnode/chain"
)

const (
	magic          = "agnode chain\n"
	formatVersion  = 1
	maxGenesisSize = 1 << 20
)

// FormatVersion returns the version of the export format that this build writes.
func FormatVersion() int { return formatVersion }

// Export writes blocks 1 to the tip, and tells progress of each. The chain must not change meanwhile.
func Export(ctx context.Context, w io.Writer, c *chain.Chain, progress func(height uint64)) error {
	out := bufio.NewWriter(w)
	tip := c.Tip().Header.Height
	opening := binary.BigEndian.AppendUint32([]byte(magic), formatVersion)
	opening = appendSized(opening, c.Network().Genesis().File())
	if _, err := out.Write(binary.BigEndian.AppendUint64(opening, tip)); err != nil {
		return err
	}
	for height := uint64(1); height <= tip; height++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		entry, err := c.EntryAt(height)
		if err != nil {
			return err
		}
		payload, err := c.Payload(entry)
		if err != nil {
			return err
		}
		if _, err := out.Write(appendSized(entry.Header.Bytes(), payload)); err != nil {
			return err
		}
		progress(height)
	}
	return out.Flush()
}

func appendSized(b, field []byte) []byte {
	return append(binary.BigEndian.AppendUint32(b, uint32(len(field))), field...)
}
