package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/agnode/agnode/chain/chaintest"
)

var sampleRecords = [][]byte{[]byte("first"), bytes.Repeat([]byte{0}, 40), []byte("third"), []byte("last")}

func TestDamageToTheMempoolCostsOnlyTheRecordThatItTouches(t *testing.T) {
	whole := appendMempoolRecords(nil, sampleRecords)
	at := 0
	for i, record := range sampleRecords {
		others := slices.Delete(slices.Clone(sampleRecords), i, i+1)
		for end := at + prefixSize + len(record) + checksumSize; at < end; at++ {
			if records, skipped := parseMempoolRecords(whole[:at]); !slices.EqualFunc(records, sampleRecords[:i], bytes.Equal) || skipped != 0 {
				t.Fatalf("cut at byte %d: %d records, and %d bytes skipped", at, len(records), skipped)
			}
			flipped := bytes.Clone(whole)
			flipped[at] ^= 0x40
			if records, skipped := parseMempoolRecords(flipped); !slices.EqualFunc(records, others, bytes.Equal) || skipped == 0 {
				t.Fatalf("flipped at byte %d: %d records, and %d bytes skipped", at, len(records), skipped)
			}
		}
	}
}

func TestRecordsInsideATornRecordAreNotRead(t *testing.T) {
	whole := appendMempoolRecords(nil, [][]byte{appendMempoolRecords(nil, sampleRecords)})
	for end := range len(whole) {
		if records, _ := parseMempoolRecords(whole[:end]); len(records) > 0 {
			t.Fatalf("cut at byte %d, it gives %q", end, records)
		}
	}
}

func TestAMempoolOfANewerFormatIsRefusedAndKept(t *testing.T) {
	dir := t.TempDir()
	s, err := Open(dir, Options{Network: chaintest.Network(t)})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	path, newer := filepath.Join(dir, mempoolFile), []byte("agnode mempool 2\nanything")
	if err := os.WriteFile(path, newer, 0o600); err != nil {
		t.Fatal(err)
	}
	_, err = s.ReadMempool()
	if kept, _ := os.ReadFile(path); !errors.Is(err, ErrNewerFormat) || !bytes.Equal(kept, newer) {
		t.Errorf("got %v, and the file holds %q", err, kept)
	}
}

func FuzzMempoolFile(f *testing.F) {
	whole := appendMempoolRecords(nil, sampleRecords)
	f.Add(whole)
	f.Add(whole[3 : len(whole)-1])
	f.Fuzz(func(t *testing.T, input []byte) {
		records, skipped := parseMempoolRecords(input)
		again := appendMempoolRecords(nil, records)
		if len(again)+skipped > len(input) || skipped == 0 && !bytes.HasPrefix(input, again) {
			t.Fatalf("%x gave %d records, with %d bytes skipped", input, len(records), skipped)
		}
	})
}
