package store

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
)

// MempoolFormatVersion returns the format in which this build stores the mempool.
func MempoolFormatVersion() int { return mempoolVersion }

// The mempool is a file beside the database, to which records are appended:
//
//	file   = "agnode mempool 1\n" ‖ record ‖ record ‖ …
//	record = length of body (u32) ‖ CRC-32C of the length ‖ body ‖ CRC-32C of the body
//
// Its records live for seconds, so in Badger they would be compacted for nothing
// and would wait behind the commits of blocks. A build that stores no mempool ignores the file.
const (
	mempoolFile    = "mempool"
	mempoolVersion = 1
	mempoolLine    = "agnode mempool %d\n"

	lengthSize       = 4
	prefixSize       = lengthSize + checksumSize
	maxMempoolRecord = chain.MaxTransactionSize + 64
)

var _ chain.MempoolStore = (*Store)(nil)

// ReadMempool implements [chain.MempoolStore]. Damage does not stop a node, since
// the chain is whole without the mempool: it is logged, and costs only the records that it touches.
func (s *Store) ReadMempool() ([][]byte, error) {
	path := filepath.Join(s.dir, mempoolFile)
	records, skipped, err := readMempoolFile(path)
	if skipped > 0 {
		s.log.Warn("part of the stored mempool is damaged, so some pending transactions may have to be sent again", "file", path, "bytes", skipped)
	}
	return records, err
}

// readMempoolFile returns the records of a file, and how many of its bytes are damaged.
func readMempoolFile(path string) (records [][]byte, skipped int, err error) {
	file, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, 0, nil
	} else if err != nil {
		return nil, 0, errors.WithHint(errors.Wrap(err, "cannot read the stored mempool"), "Check that you may read and write every file in the directory.")
	}
	var version int
	if _, err := fmt.Sscanf(string(file[:min(len(file), 64)]), mempoolLine, &version); err == nil && version > mempoolVersion {
		return nil, 0, errors.WithHint(
			errors.Newf("%s %w: its format is %d, and this build reads format %d", path, ErrNewerFormat, version, mempoolVersion),
			"Upgrade agnode, or delete that file to start without the pending transactions.")
	}
	records, skipped = parseMempoolRecords(bytes.TrimPrefix(file, fmt.Appendf(nil, mempoolLine, mempoolVersion)))
	return records, skipped, nil
}

// parseMempoolRecords returns the good records, and how many bytes it skipped. A
// last record that is merely cut short is what a crash leaves, and does not count.
//
// A length has its own checksum, so that a torn or damaged body is stepped over and
// never searched: a transaction's data could be made to look like records.
func parseMempoolRecords(b []byte) (records [][]byte, skipped int) {
	for len(b) >= prefixSize {
		length := bigEndian.Uint32(b)
		if length > maxMempoolRecord || !hasChecksum(b[:prefixSize]) {
			b, skipped = b[1:], skipped+1
			continue
		}
		end := prefixSize + int(length) + checksumSize
		if end > len(b) {
			break
		}
		if hasChecksum(b[prefixSize:end]) {
			records = append(records, b[prefixSize:end-checksumSize])
		} else {
			skipped += end
		}
		b = b[end:]
	}
	return records, skipped
}

// hasChecksum reports whether b ends with the checksum of what comes before.
func hasChecksum(b []byte) bool {
	_, ok := unseal(nil, b)
	return ok
}

func appendMempoolRecords(b []byte, records [][]byte) []byte {
	size := 0
	for _, record := range records {
		size += prefixSize + len(record) + checksumSize
	}
	b = slices.Grow(b, size)
	for _, record := range records {
		b = bigEndian.AppendUint32(b, uint32(len(record)))
		b = bigEndian.AppendUint32(b, checksum(nil, b[len(b)-lengthSize:]))
		b = bigEndian.AppendUint32(append(b, record...), checksum(nil, record))
	}
	return b
}

// AppendMempool implements [chain.MempoolStore].
func (s *Store) AppendMempool(records [][]byte, durable bool) (err error) {
	if s.mempool == nil {
		return errors.New("the stored mempool is not open for writing")
	}
	if len(records) > 0 {
		_, err = s.mempool.Write(appendMempoolRecords(nil, records))
	}
	if err == nil && durable {
		err = s.mempool.Sync()
	}
	return errors.Wrap(err, "storing the mempool")
}

// RewriteMempool implements [chain.MempoolStore].
func (s *Store) RewriteMempool(records [][]byte) error {
	if s.readOnly {
		return errors.Newf("cannot store the mempool: %s is open only for reading", s.dir)
	}
	if err := s.checkSpace(); err != nil {
		return err
	}
	s.closeMempool() // Windows cannot replace a file that is open
	path := filepath.Join(s.dir, mempoolFile)
	err := replaceDurably(path, appendMempoolRecords(fmt.Appendf(nil, mempoolLine, mempoolVersion), records))
	if err == nil {
		s.mempool, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	}
	return errors.Wrap(err, "storing the mempool")
}

// closeMempool ignores errors, because whatever had to reach the disk has been synced.
func (s *Store) closeMempool() {
	if s.mempool != nil {
		_ = s.mempool.Close()
		s.mempool = nil
	}
}

// replaceDurably gives a file new contents, which survive a power cut once it
// returns. The temporary file has a fixed name, so that crashes leave at most one.
func replaceDurably(path string, contents []byte) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if _, err = file.Write(contents); err == nil {
		err = file.Sync()
	}
	if err = errors.CombineErrors(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name())
		return err
	}
	if runtime.GOOS == "windows" {
		return nil // it cannot sync a directory
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}
