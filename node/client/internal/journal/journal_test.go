package journal

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/agnode/agnode/chain"
)

func open(t *testing.T, dir string) Journal {
	t.Helper()
	j, err := Open(dir, chain.Hash{1}, chain.Address{2})
	if err != nil {
		t.Fatal(err)
	}
	return j
}

func TestTheLockHoldsAcrossProcesses(t *testing.T) {
	dir := t.TempDir()
	first, second := open(t, dir), open(t, dir)
	second.turn = make(chan struct{}, 1) // as in another process, only the file is shared
	unlock, err := first.Lock(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	brief, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := second.Lock(brief); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("while it is held: %v", err)
	}
	unlock()
	if unlock, err = second.Lock(t.Context()); err != nil {
		t.Fatal(err)
	}
	unlock()
}

func TestSweepingKeepsWhatANodeMayStillLack(t *testing.T) {
	j := open(t, t.TempDir())
	const mined = 4 * keptSequences
	cases := []struct {
		sequence uint64
		age      time.Duration
		kept     bool
	}{{1, time.Hour, false}, {2, 0, true}, {mined - 1, time.Hour, true}, {mined, time.Hour, true}, {mined + 1, 2 * lifetime, false}}
	for _, c := range cases {
		err := j.Record(Claim{Transaction: chain.Transaction{Sequence: c.sequence}, Time: time.Now()})
		if then := time.Now().Add(-c.age); err != nil || os.Chtimes(j.path(c.sequence), then, then) != nil {
			t.Fatal(err)
		}
	}
	j.Sweep(mined, mined)
	for _, c := range cases {
		if kept := len(j.Claims(c.sequence)) == 1; kept != c.kept {
			t.Errorf("the claim on %d, aged %v: kept is %v", c.sequence, c.age, kept)
		}
	}
}

func TestAnUnusableDirectoryIsReportedAndStopsNothing(t *testing.T) {
	notADirectory := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(notADirectory, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	j, reported := Open(notADirectory, chain.Hash{}, chain.Address{})
	unlock, err := j.Lock(t.Context())
	if reported == nil || err != nil || j.Record(Claim{}) != nil {
		t.Fatalf("opening gave %v, and locking %v", reported, err)
	}
	unlock()
}

func FuzzClaims(f *testing.F) {
	seed, _ := json.Marshal(file{version, []Claim{{Transaction: chain.Transaction{Sequence: 7}, Time: time.Now()}, {Time: time.Now()}}})
	f.Add(seed)
	f.Add([]byte(`{"version":1,"claims":[null]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		for _, claim := range parse(text, 7) {
			if claim.Transaction.Sequence != 7 {
				t.Fatalf("%q claims another number", text)
			}
		}
	})
}
