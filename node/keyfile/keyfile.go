// Package keyfile keeps keys in files that only their owner can read.
package keyfile

import (
	"io"
	"io/fs"
	"os"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/internal/private"
)

const maxFileSize = 4 << 10

// Create writes a new random key. It never overwrites: if path exists it
// returns an error that matches [fs.ErrExist].
func Create(path string) (chain.Key, error) {
	key := chain.NewKey()
	err := private.Create(path, key.File())
	if errors.Is(err, fs.ErrExist) {
		return chain.Key{}, errors.WithHint(errors.Newf("%s: %w, and a key file is never overwritten", path, fs.ErrExist), "Choose another name.")
	} else if err != nil {
		return chain.Key{}, errors.WithHint(errors.Wrap(err, "cannot create the key file"), "Name a file in a directory that exists and that you may write to.")
	}
	return key, nil
}

// Load reads a key file.
func Load(path string) (chain.Key, error) {
	const hint = "`agnode key new FILE` makes a key file."
	file, err := os.Open(path)
	var text []byte
	if err == nil {
		defer file.Close()
		text, err = io.ReadAll(io.LimitReader(file, maxFileSize))
	}
	if err != nil {
		return chain.Key{}, errors.WithHint(errors.Wrap(err, "cannot read the key file"), hint)
	}
	key, err := chain.ParseKey(text)
	if err != nil {
		return chain.Key{}, errors.WithHint(errors.Wrapf(err, "%s is not a usable key file", path), hint)
	}
	return key, nil
}

// LoadOrCreate reads a key file, first making it if there is none. The file
// appears whole or not at all; the caller must make sure that nothing else creates it meanwhile.
func LoadOrCreate(path string) (chain.Key, error) {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		if err := private.Replace(path, chain.NewKey().File()); err != nil {
			return chain.Key{}, errors.Wrapf(err, "cannot write %s", path)
		}
	}
	return Load(path)
}
