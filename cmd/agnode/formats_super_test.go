package main

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"io/fs"
	"slices"
	"testing"

	"github.com/agnode/agnode/codec/superagnentropy"
)

// The sample holds a list of 32-bit little-endian masks and its code. Never regenerate it.
func TestStoredSuperagnentropicCodeDecodes(t *testing.T) {
	sample, err := zip.OpenReader("testdata/formats/superagnentropic-1.zip")
	if err != nil {
		t.Fatal(err)
	}
	defer sample.Close()
	read := func(name string) []byte {
		data, err := fs.ReadFile(sample, name)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	var want []uint32
	for mask := range slices.Chunk(read("masks.bin"), 4) {
		want = append(want, binary.LittleEndian.Uint32(mask))
	}
	if got, err := superagnentropy.Decode(read("masks.code"), len(want)); err != nil || !slices.Equal(got, want) {
		t.Errorf("the code of %d masks decodes to %d others: %v", len(want), len(got), err)
	}
	if code, err := superagnentropy.Encode(want); err != nil || !bytes.Equal(code.Bytes, read("masks.code")) {
		t.Errorf("the masks have another code: %v", err)
	}
}
