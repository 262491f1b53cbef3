package store

import (
	"cmp"

	"golang.org/x/sys/unix"
)

func freeSpace(dir string) (uint64, error) {
	var stat unix.Statfs_t
	err := unix.Statfs(dir, &stat)
	return availableBytes(stat), err
}

// availableBytes counts in Frsize, the unit of the block counts. Bsize is only the
// best size for a transfer, and is 256 times larger on Docker Desktop's mounts.
func availableBytes(stat unix.Statfs_t) uint64 {
	return stat.Bavail * uint64(cmp.Or(stat.Frsize, stat.Bsize))
}
