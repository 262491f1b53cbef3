//go:build !linux && !darwin

package files

import (
	"errors"
	"io/fs"
	"os"
)

// On these systems an output gets its directory's default owner and access list,
// and replacing a file separates it from its hard links.

func inheritedFile(int, string) (*os.File, error)           { return nil, errors.ErrUnsupported }
func isTerminalDevice(string) bool                          { return false }
func hardLinks(fs.FileInfo) int                             { return 1 }
func sameGroup(_, _ fs.FileInfo) bool                       { return false }
func copyOwner(*os.File, fs.FileInfo) bool                  { return true }
func copyExtended(*os.File, string, func(string) bool) bool { return true }
