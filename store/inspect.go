package store

import (
	"bytes"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"github.com/cockroachdb/errors"
	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/dgraph-io/ristretto/v2/z"

	"github.com/agnode/agnode/chain"
)

// inspection is what a closed database needs before Badger can use it.
type inspection struct {
	// disposable lists files that hold no data and could stop Badger from opening.
	disposable []string
	// needsRecovery is set if opening would have to change files: to replay a
	// write-ahead log, or to delete what a crash left half made.
	needsRecovery bool
}

// inspect examines the files of a closed database, and changes none. It returns
// an error for damage that Badger would overlook or crash on.
func inspect(tuned badger.Options) (inspection, error) {
	found, err := inspectFiles(tuned)
	if err != nil && !errors.Is(err, chain.ErrDamaged) {
		err = inaccessible(err)
	}
	return found, err
}

func inspectFiles(tuned badger.Options) (found inspection, err error) {
	files, err := os.ReadDir(tuned.Dir)
	if errors.Is(err, fs.ErrNotExist) {
		return found, nil
	} else if err != nil {
		return found, err
	}
	listed, err := checkTables(tuned)
	if err != nil {
		return found, err
	}
	for _, file := range files {
		path, disposable := filepath.Join(tuned.Dir, file.Name()), false
		switch name, extension := file.Name(), filepath.Ext(path); {
		case extension == ".mem", extension == ".vlog":
			disposable, err = isEmptyLog(path)
			found.needsRecovery = found.needsRecovery || disposable || extension == ".mem"
		case extension == ".sst":
			// Even in read-only mode, Badger deletes a table that the manifest does not list.
			id, _ := table.ParseFileID(name)
			_, isListed := listed[id]
			found.needsRecovery = found.needsRecovery || !isListed
		case name == "DISCARD":
			disposable, err = hasBadGarbageCounts(path)
		case name == badger.KeyRegistryFileName:
			disposable = true // without encryption it holds nothing, and Badger makes another
		}
		if err != nil {
			return found, err
		}
		if disposable {
			found.disposable = append(found.disposable, path)
		}
	}
	return found, nil
}

// isEmptyLog finds a log that a crash left after its creation and before it got
// its size. Such a file holds nothing, and Badger refuses to open while it is there.
func isEmptyLog(path string) (bool, error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	var keyID [8]byte // a log starts with the ID of its encryption key, which is 0 for none
	size, err := io.ReadFull(file, keyID[:])
	switch {
	case errors.Is(err, io.EOF):
		return true, nil
	case errors.Is(err, io.ErrUnexpectedEOF), err == nil && keyID != [8]byte{}:
		return false, damaged("%s starts with %x, which is not the header of a log", path, keyID[:size])
	}
	return false, err
}

// hasBadGarbageCounts checks Badger's estimates of the garbage in each value log.
// They should be pairs of a file number and a size, sorted by file. They have no
// checksum, and a wrong one makes a compaction panic or a collection loop for ever.
func hasBadGarbageCounts(path string) (bool, error) {
	const pairSize, leastSize = 16, 1 << 20
	pairs, err := os.ReadFile(path)
	if err != nil {
		return false, err
	}
	if len(pairs) < leastSize {
		return true, nil
	}
	for last := uint64(0); len(pairs) >= pairSize; pairs = pairs[pairSize:] {
		if bytes.Equal(pairs[:pairSize], make([]byte, pairSize)) {
			return false, nil
		}
		file, garbage := bigEndian.Uint64(pairs), bigEndian.Uint64(pairs[8:])
		if file <= last || file > math.MaxUint32 || garbage > math.MaxUint32 {
			break
		}
		last = file
	}
	return true, nil
}

// checkTables verifies the checksums of the tables that the manifest lists, and
// returns that list. Badger itself reports a key in a damaged block as absent,
// which would empty an account, and a damaged index makes it panic in a goroutine
// where nothing can recover.
func checkTables(tuned badger.Options) (map[uint64]badger.TableManifest, error) {
	file, err := os.Open(filepath.Join(tuned.Dir, badger.ManifestFilename))
	if errors.Is(err, fs.ErrNotExist) {
		// With no manifest, Badger would start a new database and delete the tables.
		if tables, _ := fs.Glob(os.DirFS(tuned.Dir), "*.sst"); len(tables) > 0 {
			return nil, damaged("%s has lost its %s", tuned.Dir, badger.ManifestFilename)
		}
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	manifest, _, err := badger.ReplayManifestFile(file, 0, tuned)
	if err != nil {
		return nil, damaged("%s: %s", file.Name(), firstLine(err.Error()))
	}
	for id := range manifest.Tables {
		if err := checkTable(table.NewFilename(id, tuned.Dir), tuned); err != nil {
			return nil, err
		}
	}
	return manifest.Tables, nil
}

func checkTable(path string, tuned badger.Options) (err error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return damaged("%s is missing, or the %s that lists it has lost its end", path, badger.ManifestFilename)
	} else if err != nil {
		return err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() == 0 {
		return damaged("%s is empty", path)
	}
	mapped, err := z.OpenMmapFileUsing(file, 0, false)
	if err != nil {
		return err
	}
	defer func() {
		if recover() != nil || err != nil {
			err = damaged("%s fails its checksum", path)
		}
		_ = z.Munmap(mapped.Data) // nothing was written, so nothing can be lost
	}()
	opened, err := table.OpenTable(mapped, table.Options{BlockSize: tuned.BlockSize})
	if err != nil {
		return err
	}
	return opened.VerifyChecksum()
}
