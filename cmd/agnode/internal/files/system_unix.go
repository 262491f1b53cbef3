//go:build linux || darwin

package files

import (
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/cockroachdb/errors"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// inheritedFile returns a copy of a descriptor that the shell passed to this
// process. It shares the original's position, and its mode of appending.
func inheritedFile(descriptor int, name string) (*os.File, error) {
	// Every descriptor that the process opened itself is marked to close on exec.
	if flags, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFD, 0); err != nil || flags&unix.FD_CLOEXEC != 0 {
		return nil, errors.Newf("descriptor %d is not open", descriptor)
	}
	duplicate, err := unix.FcntlInt(uintptr(descriptor), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(duplicate), name), nil
}

func isTerminalDevice(path string) bool {
	if info, err := os.Stat(path); err != nil || info.Mode()&fs.ModeCharDevice == 0 {
		return false
	}
	device, err := os.OpenFile(path, os.O_WRONLY|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer device.Close()
	return term.IsTerminal(int(device.Fd()))
}

func stat(info fs.FileInfo) *syscall.Stat_t { return info.Sys().(*syscall.Stat_t) }

func hardLinks(info fs.FileInfo) int { return int(stat(info).Nlink) }

func sameGroup(a, b fs.FileInfo) bool { return stat(a).Gid == stat(b).Gid }

// copyOwner reports whether it could set both owner and group. Only root may give
// a file away, but anyone may give it to a group of their own.
func copyOwner(file *os.File, from fs.FileInfo) bool {
	owner, group := int(stat(from).Uid), int(stat(from).Gid)
	groupErr := file.Chown(-1, group)
	return file.Chown(owner, -1) == nil && groupErr == nil
}

// copyExtended makes the chosen extended attributes of file the same as those at
// path, and reports whether it could.
func copyExtended(file *os.File, path string, chosen func(name string) bool) bool {
	descriptor, buffer := int(file.Fd()), make([]byte, 64<<10) // Linux allows no longer value or list.
	list := func(path string) ([]string, bool) {
		size, err := unix.Listxattr(path, buffer)
		if err != nil {
			return nil, errors.Is(err, unix.ENOTSUP)
		}
		names := strings.Split(string(buffer[:size]), "\x00")
		return slices.DeleteFunc(names, func(name string) bool { return name == "" || !chosen(name) }), true
	}
	wanted, complete := list(path)
	inherited, _ := list(file.Name()) // A directory can pass an access list to its new files.
	for _, name := range inherited {
		complete = (slices.Contains(wanted, name) || unix.Fremovexattr(descriptor, name) == nil) && complete
	}
	for _, name := range wanted {
		size, err := unix.Getxattr(path, name, buffer)
		complete = err == nil && unix.Fsetxattr(descriptor, name, buffer[:size], 0) == nil && complete
	}
	return complete
}
