package files

import (
	"cmp"
	"context"
	"crypto/rand"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/node/keyfile"
)

// A regular file is first written whole under a temporary name, so that a failure
// or a signal leaves the old file as it was. Usually the new file is then given the
// old one's owner, permissions and extended attributes, and renamed over it, which
// also survives a crash.
//
// Sometimes a rename cannot stand in for writing the file: it has other hard links,
// it is a mount point, its directory is read-only, or its owner or attributes cannot
// be copied. Then the finished bytes are copied into it.

func (o output) writeRegular(at place, write func(w io.Writer) error) error {
	if err := o.checkReplaceable(at); err != nil {
		return err
	}
	release := exit.Delay()
	defer release()
	partial, beside, err := o.createPartial(at)
	if err != nil {
		return o.unwritable(err)
	}
	discard := func() {
		partial.Close()
		os.Remove(partial.Name())
	}
	defer discard()
	defer context.AfterFunc(o.cmd.Context(), discard)()
	release()

	err = o.stream(partial, write)
	renameable := beside && err == nil && o.setAttributes(partial, at)
	if renameable {
		err = Error("write", o.name, partial.Sync())
	}
	defer exit.Delay()()
	if err := cmp.Or(o.cmd.Context().Err(), err); err != nil {
		return err
	}
	return Error("write", o.name, o.install(partial, at, renameable))
}

// checkReplaceable protects what a rename would replace without asking.
func (o output) checkReplaceable(at place) error {
	if at.existing == nil {
		return nil
	}
	if !o.lossless && o.isSource(at.existing) {
		return o.errIsSource()
	}
	if _, err := keyfile.Load(at.path); err == nil {
		return errors.WithHint(errors.Newf("%s is a key file, and is never overwritten", o.name), "Choose another name.")
	}
	file, err := os.OpenFile(at.path, os.O_WRONLY, 0)
	if err != nil {
		return errors.WithHint(Error("write", o.name, err), "Choose another name, or make the file writable.")
	}
	return file.Close()
}

// createPartial makes the temporary file, beside the output if it can.
func (o output) createPartial(at place) (partial *os.File, beside bool, err error) {
	mode := fs.FileMode(0o600) // until its final permissions are known
	if at.existing == nil && o.original == nil {
		mode = o.asPrivateAsSources(0o666, nil) // The system applies the umask.
	}
	name := filepath.Join(filepath.Dir(at.path), ".agnode-"+rand.Text()[:12]+".partial")
	partial, err = os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
	if err == nil || at.existing == nil {
		return partial, true, err
	}
	partial, err = os.CreateTemp("", "agnode-*.partial")
	return partial, false, err
}

// asPrivateAsSources takes from mode the rights of the group, and of others, if
// they may not read a source. The group's rights also go if they would be given to
// another group than that of the source. output is nil if its group is not known yet.
func (o output) asPrivateAsSources(mode fs.FileMode, output fs.FileInfo) fs.FileMode {
	const group, others, readable = 0o070, 0o007, 0o044
	for _, source := range o.sources {
		readers := source.Mode() & readable
		if readers&others == 0 {
			mode &^= others
		}
		if readers&group == 0 || readers&others == 0 && (output == nil || !sameGroup(source.FileInfo, output)) {
			mode &^= group
		}
	}
	return mode
}

// setAttributes gives the temporary file all that the output should have besides
// its bytes, and reports whether it can now be renamed into place.
func (o output) setAttributes(partial *os.File, at place) bool {
	var mode fs.FileMode
	complete := true
	switch {
	case at.existing != nil:
		// The owner comes first, because changing it clears other attributes.
		mode = at.existing.Mode().Perm()
		complete = hardLinks(at.existing) <= 1 && copyOwner(partial, at.existing) && copyExtended(partial, at.path, anyAttribute)
	case o.original != nil:
		// A new file takes what it can. Its owner may always write it, so that a
		// command whose input is read-only can be run twice.
		mode = o.original.Mode().Perm() | 0o200
		copyOwner(partial, o.original.FileInfo)
		if !copyExtended(partial, o.original.path, accessList) {
			mode &^= 0o070 // With an access list, these bits are not the group's own.
		}
	default:
		return true
	}
	if !complete {
		return false
	}
	info, err := partial.Stat()
	return err == nil && partial.Chmod(o.asPrivateAsSources(mode, info)) == nil || at.existing == nil
}

// install makes the finished bytes the output.
func (o output) install(partial *os.File, at place, renameable bool) error {
	if err := partial.Close(); err != nil { // Windows cannot rename a file that is open.
		return err
	}
	if renameable {
		o.setTime(partial.Name())
		err := os.Rename(partial.Name(), at.path)
		if err == nil {
			syncDir(filepath.Dir(at.path))
		}
		if err == nil || at.existing == nil {
			return errors.UnwrapAll(err) // This drops the temporary file's name.
		}
	}
	if mode := at.existing.Mode().Perm(); o.asPrivateAsSources(mode, at.existing) != mode {
		if err := os.Chmod(at.path, o.asPrivateAsSources(mode, at.existing)); err != nil {
			return errors.WithHint(errors.New("others may read it, but not the input, and its permissions cannot be changed"), "Choose another name.")
		}
	}
	if err := overwrite(at.path, partial.Name()); err != nil {
		return err
	}
	o.setTime(at.path)
	return nil
}

// setTime may fail on a file of another owner, or on a file system that keeps no
// times. That is no reason to lose the output.
func (o output) setTime(path string) {
	if o.original != nil {
		_ = os.Chtimes(path, time.Time{}, o.original.ModTime())
	}
}

// syncDir makes a rename survive a power cut, where the system allows it.
func syncDir(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		dir.Close()
	}
}

// overwrite copies a file into one that exists. It writes the part beyond the old
// end first, so that a full disk shows while the old bytes are still intact.
func overwrite(path, from string) (err error) {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, target.Close()) }()
	size, sizeErr := source.Seek(0, io.SeekEnd)
	oldSize, err := target.Seek(0, io.SeekEnd)
	if err := cmp.Or(sizeErr, err); err != nil {
		return err
	}
	copyPart := func(from, to int64) error {
		_, err := io.Copy(io.NewOffsetWriter(target, from), io.NewSectionReader(source, from, to-from))
		return err
	}
	shared := min(size, oldSize)
	if err := copyPart(shared, size); err != nil {
		return errors.CombineErrors(err, target.Truncate(oldSize))
	}
	if err := copyPart(0, shared); err != nil {
		return err
	}
	return cmp.Or(target.Truncate(size), target.Sync())
}

// These choose which extended attributes copyExtended copies.
func anyAttribute(string) bool    { return true }
func accessList(name string) bool { return name == "system.posix_acl_access" }
