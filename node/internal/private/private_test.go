package private

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestOnlyReplaceOverwritesAndTheFileStaysPrivate(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "secret")
	if err := os.WriteFile(path, []byte("public"), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := Create(path, []byte("first")); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Create over a file: %v", err)
	}
	if err := Replace(path, []byte("second")); err != nil {
		t.Fatal(err)
	}
	text, _ := os.ReadFile(path)
	files, _ := os.ReadDir(dir)
	if info, err := os.Stat(path); err != nil || string(text) != "second" || len(files) != 1 || info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("%d files, and %q in %v: %v", len(files), text, info, err)
	}
}
