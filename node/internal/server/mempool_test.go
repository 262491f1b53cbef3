package server

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

func FuzzBatch(f *testing.F) {
	seed, _ := json.Marshal([]chain.Transaction{{Amount: 1, Data: []byte("data")}, {}})
	for _, text := range []string{string(seed), `[null,{}]`, `[[]]`, `{}`} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var batch boundedBatch
		if json.Unmarshal(text, &batch) != nil || batch.tooMany {
			return
		}
		var plain []chain.Transaction
		err := json.Unmarshal(text, &plain)
		if err != nil || len(plain) > api.MaxBatch || !slices.EqualFunc(plain, batch.list, func(a, b chain.Transaction) bool { return a.ID() == b.ID() }) {
			t.Fatalf("%q is read differently from a plain list: %v", text, err)
		}
	})
}
