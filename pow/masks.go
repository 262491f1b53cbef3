package pow

import (
	"crypto/aes"
	"crypto/cipher"
)

// Masks returns the list that the proof of a seed encodes: the start of its AES-256-CTR key stream.
func (f *Function) Masks(seed Hash) []byte {
	masks := make([]byte, f.masks)
	block, _ := aes.NewCipher(seed[:]) // fails only on a key of another length
	cipher.NewCTR(block, make([]byte, aes.BlockSize)).XORKeyStream(masks, masks)
	return masks
}
