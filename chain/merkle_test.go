package chain

import (
	"crypto/sha256"
	"encoding/hex"
	"testing"
)

// The leaves and roots are the reference values of Certificate Transparency, for RFC 6962.
func TestMerkleRootIsThatOfRFC6962(t *testing.T) {
	var leaves []Hash
	for _, text := range []string{"", "00", "10", "2021", "3031", "40414243", "5051525354555657", "606162636465666768696a6b6c6d6e6f"} {
		leaf, err := hex.DecodeString(text)
		if err != nil {
			t.Fatal(err)
		}
		leaves = append(leaves, leafHash(leaf))
	}
	for size, want := range map[int]string{
		0: "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
		1: "6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d",
		3: "aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77",
		7: "ddb89be403809e325750d3d263cd78929c2942b7942a34b77e122c9594a74c8c",
		8: "5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328",
	} {
		if got := merkleRoot(leaves[:size]); got.String() != want {
			t.Errorf("%d leaves: root %v, want %s", size, got, want)
		}
	}
}

func TestEveryPathLeadsFromItsOwnLeafToTheRoot(t *testing.T) {
	var leaves []Hash
	for size := range 20 {
		leaves = append(leaves, leafHash([]byte{byte(size)}))
		for index := range leaves {
			for other, leaf := range leaves {
				if reached := climb(leaf, merklePath(leaves, index)) == merkleRoot(leaves); reached != (other == index) {
					t.Fatalf("%d leaves: the path of %d from leaf %d reaches the root: %v", len(leaves), index, other, reached)
				}
			}
		}
	}
	if most := MaxPayloadSize / bareTransactionSize; len(merklePath(make([]Hash, most), 0)) != maxPathLength {
		t.Errorf("the fullest block's paths are not %d long", maxPathLength)
	}
}

func leafHash(leaf []byte) Hash { return sha256.Sum256(append([]byte{0}, leaf...)) }
