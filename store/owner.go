package store

import (
	"os"
	"os/user"
	"path/filepath"
	"strconv"

	"github.com/cockroachdb/errors"
)

// ErrOtherOwner is why a directory that belongs to another user is not opened for writing.
var ErrOtherOwner = errors.New("belongs to another user")

// CheckOwner returns [ErrOtherOwner] if the owner of a data directory could not
// open the files that this process would write there. That happens when root
// runs a command in a service's directory. The owner is whoever owns the store
// or, if there is none yet, the directory. A directory that does not exist passes.
func CheckOwner(dir string) error {
	owner, known := ownerOf(filepath.Join(dir, formatFile))
	if !known {
		owner, known = ownerOf(dir)
	}
	if !known || owner == 0 || owner == os.Geteuid() { // root can open anyone's files
		return nil
	}
	// Some mounts give every file the same owner, so only a new file shows whose it would be.
	probe, err := os.CreateTemp(dir, ".owner-")
	if err != nil {
		return unusable(dir, err)
	}
	defer os.Remove(probe.Name())
	probe.Close()
	if creator, _ := ownerOf(probe.Name()); creator == owner {
		return nil
	}
	name := "#" + strconv.Itoa(owner)
	if account, err := user.LookupId(strconv.Itoa(owner)); err == nil {
		name = account.Username
	}
	return errors.WithHintf(errors.Newf("%s %w (%s), who could not open the files that this command would write", dir, ErrOtherOwner, name),
		"Run it as that user, with `sudo -u '%s' agnode …`, or take the directory over with `chown -R`.", name)
}
