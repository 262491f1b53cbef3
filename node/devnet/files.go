package devnet

import (
	"encoding/hex"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

const formatVersion = 1

// FormatVersion returns the version of the snapshots and of the state file that this build writes.
func FormatVersion() int { return formatVersion }

// savedState is the content of the state file.
type savedState struct {
	Version   int          `json:"version"`
	Reverting string       `json:"reverting,omitempty"` // the snapshot of a revert that has begun and not ended
	Dropped   []chain.Hash `json:"dropped,omitempty"`   // transactions that a reorg dropped
}

// snapshot is the content of a snapshot's file.
type snapshot struct {
	Version int        `json:"version"`
	Genesis chain.Hash `json:"genesis"`
	api.Snapshot
	Nodes        []nodeState                      `json:"nodes"`
	Transactions map[chain.Hash]chain.Transaction `json:"transactions"` // of all the mempools
	Dropped      []chain.Hash                     `json:"dropped,omitempty"`
}

type nodeState struct {
	Tip     chain.Hash   `json:"tip"`
	Mempool []chain.Hash `json:"mempool"` // in the order that they arrived
}

// save writes the state file. It is called with d.excluding held.
func (d *Devnet) save(state savedState) error {
	state.Version = formatVersion
	file, err := json.Marshal(state)
	if err == nil {
		err = d.dir.write(stateFile, file)
	}
	if err == nil {
		d.saved = state
	}
	return errors.Wrap(err, "cannot save the devnet's state")
}

func (d *Devnet) readState() (state savedState, err error) {
	path := d.dir.file(stateFile)
	file, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return state, nil
	} else if err == nil {
		state, err = parseVersioned[savedState](file)
	}
	return state, errors.WithHint(errors.Wrapf(err, "cannot resume from %s", path),
		"Without that file the devnet only forgets an unfinished revert and which transactions were dropped.")
}

// parseVersioned checks the version first, since another version may have other fields.
func parseVersioned[Content savedState | snapshot](file []byte) (content Content, err error) {
	var header struct {
		Version int `json:"version"`
	}
	if err := json.Unmarshal(file, &header); err != nil {
		return content, errors.Wrap(err, "it is damaged")
	} else if header.Version != formatVersion {
		return content, errors.WithHint(errors.Newf("its version is %d, and this build reads version %d", header.Version, formatVersion),
			"If a newer agnode wrote it, upgrade this one.")
	}
	return content, errors.Wrap(json.Unmarshal(file, &content), "it is damaged")
}

var snapshotName = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.:+-]*$`)

func checkSnapshotName(name string) error {
	if len(name) > 100 || !snapshotName.MatchString(name) {
		return refusal(api.CodeBadRequest, "Use up to 100 bytes of letters, digits and _ . : + -, starting with a letter or a digit.",
			"%.100q cannot be the name of a snapshot", name)
	}
	return nil
}

// snapshotFile spells the name in hex, since some file systems ignore letter case or reserve names.
func snapshotFile(name string) string {
	return filepath.Join(snapshotsDir, hex.EncodeToString([]byte(name))+".json")
}

func (d *Devnet) writeSnapshot(s snapshot) error {
	file, err := json.Marshal(s)
	if err == nil {
		err = d.dir.write(snapshotFile(s.Name), file)
	}
	return errors.Wrap(err, "cannot write the snapshot")
}

func (d *Devnet) readSnapshot(name string) (s snapshot, err error) {
	path := d.dir.file(snapshotFile(name))
	file, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return s, refusal(api.CodeNotFound, d.snapshotsHint(), "there is no snapshot %q", name)
	} else if err == nil {
		s, err = parseSnapshot(file)
	}
	if err == nil && (s.Name != name || s.Genesis != d.network.ID()) {
		err = errors.New("it belongs to another name or another network")
	}
	if err != nil {
		return s, refusal(api.CodeInvalid, strings.Join(errors.GetAllHints(err), " "), "cannot read the snapshot %q from %s: %v", name, path, err)
	}
	return s, nil
}

func parseSnapshot(file []byte) (snapshot, error) {
	s, err := parseVersioned[snapshot](file)
	if err != nil {
		return s, err
	}
	for id, tx := range s.Transactions {
		if tx.ID() != id {
			return s, errors.Newf("it is damaged: transaction %v has another ID", id)
		}
	}
	tipFound := false
	for _, state := range s.Nodes {
		tipFound = tipFound || state.Tip == s.Tip
		for _, id := range state.Mempool {
			if _, found := s.Transactions[id]; !found {
				return s, errors.Newf("it is damaged: it lacks transaction %v", id)
			}
		}
	}
	if !tipFound {
		return s, errors.New("it is damaged: no node has its tip")
	}
	return s, nil
}

// snapshotsHint names the latest snapshots.
func (d *Devnet) snapshotsHint() string {
	const most = 10
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.snapshots) == 0 {
		return "The devnet has none. Take one with `agnode devnet snapshot NAME`."
	}
	var names []string
	for _, s := range d.snapshots[max(len(d.snapshots)-most, 0):] {
		names = append(names, s.Name)
	}
	if len(d.snapshots) > most {
		return "The latest snapshots are " + strings.Join(names, ", ") + "."
	}
	return "The devnet has " + strings.Join(names, ", ") + "."
}

// listSnapshots describes the snapshots in the directory. A damaged one does not keep the devnet from starting.
func (d *Devnet) listSnapshots() (list []api.Snapshot) {
	entries, _ := os.ReadDir(d.dir.file(snapshotsDir)) // there is none before the first snapshot
	for _, entry := range entries {
		digits, isJSON := strings.CutSuffix(entry.Name(), ".json")
		name, err := hex.DecodeString(digits)
		if !isJSON || err != nil || checkSnapshotName(string(name)) != nil {
			continue
		}
		if s, err := d.readSnapshot(string(name)); err != nil {
			d.config.Logger.Warn("skipping a snapshot", "error", err)
		} else {
			list = append(list, s.Snapshot)
		}
	}
	return list
}
