package devnetcmd

import (
	"os/exec"
	"syscall"
)

// stopWithParent has the kernel send the child SIGTERM if this process is killed, and its devnet with it.
func stopWithParent(child *exec.Cmd) {
	child.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
}
