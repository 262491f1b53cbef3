package files

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/cockroachdb/errors"
)

const (
	noDescriptor     = -1
	stdoutDescriptor = 1
	maxLinks         = 64
)

// A place is what an output path names, once its symbolic links are followed.
type place struct {
	path              string
	existing          fs.FileInfo // nil if nothing is there yet
	descriptor        int         // of this process, or noDescriptor
	foreignDescriptor bool        // the path names another process's descriptor
}

// descriptorDirs matches the directories that list a process's open files.
var descriptorDirs = regexp.MustCompile(`^/dev/fd$|^/proc/(\d+)(/task/\d+)?/fd$`)

// locate follows the links one at a time, because two kinds must not be resolved
// in the usual way. A link to a file that does not exist yet names that file. And
// on Linux /dev/stdout ends in a link to whatever file the shell opened; replacing
// that file would lose what `>>` was meant to keep.
func locate(path string) (place, error) {
	existing, err := os.Stat(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return place{}, err
	}
	for range maxLinks {
		dir, name := filepath.Split(path)
		if name == "" && existing == nil {
			return place{}, errors.New("there is no such directory")
		}
		if dir, err = filepath.EvalSymlinks(cmp.Or(dir, ".")); err != nil {
			return place{}, err
		}
		at := place{path: filepath.Join(dir, name), existing: existing, descriptor: noDescriptor}
		if number, err := strconv.Atoi(name); err == nil && number >= 0 && descriptorDirs.MatchString(dir) {
			// In a container, /proc may know this process by another number than it does itself.
			if own, _ := filepath.EvalSymlinks("/proc/self"); dir == "/dev/fd" || "/proc/"+descriptorDirs.FindStringSubmatch(dir)[1] == own {
				at.descriptor = number
			} else {
				at.foreignDescriptor = true
			}
			return at, nil
		}
		target, notALink := os.Readlink(at.path)
		if notALink != nil {
			return at, nil //nolint:nilerr // The links end here.
		}
		if path = target; !filepath.IsAbs(target) {
			path = dir + string(filepath.Separator) + target // Join would drop a ".." that follows a link.
		}
	}
	return place{}, errors.New("too many levels of symbolic links")
}
