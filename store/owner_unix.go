//go:build !windows

package store

import "golang.org/x/sys/unix"

// ownerOf returns the user ID of a file's owner.
func ownerOf(path string) (uid int, known bool) {
	var stat unix.Stat_t
	err := unix.Stat(path, &stat)
	return int(stat.Uid), err == nil
}
