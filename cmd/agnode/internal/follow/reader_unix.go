//go:build unix

package follow

import (
	"os"

	"golang.org/x/sys/unix"
)

func hasNoReader(out *os.File) (gone bool) {
	if raw, err := out.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // It fails only if out is closed, which a write will report.
			// Errors are reported whatever is asked for, but some systems need at least one event.
			polled := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLPRI}}
			_, err := unix.Poll(polled, 0)
			gone = err == nil && polled[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0
		})
	}
	return gone
}
