package codec

import "github.com/agnode/agnode/codec/internal/tree"

// These are the general coder's forms for one non-empty list of bytes.

const byteSpan = 256

// appendByteCode appends the zero-padded canonical code of list.
func appendByteCode(dst, list []byte) []byte {
	masks := make([]uint32, len(list))
	for i, b := range list {
		masks[i] = uint32(b)
	}
	return append(dst, codeOf(tree.Encode(masks, byteSpan, nil)).Bytes...)
}

// verifyByteCode fills list from code, or says why code is not canonical.
func verifyByteCode(list, code []byte) error {
	masks, err := Decode(code, len(list), byteSpan)
	narrow(list, masks)
	return err
}

func narrow(list []byte, masks []uint32) {
	for i, mask := range masks {
		list[i] = byte(mask)
	}
}
