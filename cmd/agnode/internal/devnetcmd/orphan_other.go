//go:build !linux

package devnetcmd

import "os/exec"

// stopWithParent does nothing here: only Linux can signal a child when its parent is killed.
func stopWithParent(*exec.Cmd) {}
