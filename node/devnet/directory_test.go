package devnet

import (
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/store"
)

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// It is not parallel, as every other devnet's start would sweep the directories that it is still arranging.
func TestASweepRemovesOnlyWhatKilledDevnetsLeft(t *testing.T) {
	// killed leaves what a kill does: the files, with no lock on them.
	killed := func() string {
		dir := must(openDirectory(""))
		ok(t, dir.write(filepath.Join("node0", "data"), []byte("litter")))
		ok(t, dir.lock.Unlock())
		return dir.path
	}
	unmarked := func(age time.Duration, files ...string) string {
		path := must(os.MkdirTemp("", temporaryPrefix))
		for _, name := range files {
			ok(t, os.WriteFile(filepath.Join(path, name), nil, 0o600))
		}
		ok(t, os.Chtimes(path, time.Time{}, time.Now().Add(-age)))
		return path
	}
	live := start(t, Config{Nodes: 1})
	ok(t, live.StopNode(live.ctx, 0)) // so that only the devnet's own lock protects it
	adopted, withNode, elsewhere := killed(), killed(), t.TempDir()
	ok(t, must(openDirectory(adopted)).close())
	running := must(node.Start(node.Config{Dir: filepath.Join(withNode, "node1"), Network: chaintest.Network(t)}))
	defer running.Close()
	for _, name := range []string{lockFile, temporaryFile} {
		ok(t, os.WriteFile(filepath.Join(elsewhere, name), nil, 0o600))
	}
	_ = os.Symlink(elsewhere, filepath.Join(os.TempDir(), temporaryPrefix+"link")) // Windows may not allow one

	stays := map[string]bool{
		killed(): false, unmarked(2*time.Hour, lockFile): false,
		live.Dir(): true, adopted: true, withNode: true, filepath.Join(elsewhere, lockFile): true,
		unmarked(0): true, unmarked(2*time.Hour, genesisFile): true,
	}
	sweep(slog.New(slog.DiscardHandler))
	for path, want := range stays {
		if exists(path) != want {
			t.Errorf("%s exists: %t, want %t", path, !want, want)
		}
	}
	later := killed()
	if start(t, Config{Nodes: 1, Dir: t.TempDir()}); exists(later) {
		t.Error("a start does not sweep")
	}
}

func TestAFailedStartLeavesADirectoryAsItWas(t *testing.T) {
	t.Parallel()
	taken := must(net.Listen("tcp", "127.0.0.1:0"))
	defer taken.Close()
	port, dir := taken.Addr().(*net.TCPAddr).Port, t.TempDir()
	ok(t, os.WriteFile(filepath.Join(dir, "notes.txt"), nil, 0o600))
	for _, config := range []Config{{Nodes: 1, APIPort: port}, {Nodes: 1, PeerPort: port}} {
		config.Dir, config.Network = dir, chaintest.Network(t)
		_, err := Start(t.Context(), config)
		if hints := errors.FlattenHints(err); !strings.Contains(hints, "--api-port") || strings.Contains(hints, "--api ") || strings.Contains(hints, "--listen") {
			t.Errorf("got %v, with the hints %q", err, hints)
		}
		if exists(filepath.Join(dir, "node0")) || !exists(filepath.Join(dir, "notes.txt")) {
			t.Errorf("the directory holds %v", must(os.ReadDir(dir)))
		}
	}
	d := start(t, Config{Nodes: 1, Dir: dir})
	if _, err := Start(t.Context(), Config{Nodes: 1, Dir: dir}); !errors.Is(err, store.ErrInUse) {
		t.Errorf("a second devnet in the directory: %v", err)
	}
	d.mine(0, 1)
}
