package main

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

// smallDisk is a tmpfs with a node's directory on it.
type smallDisk struct {
	*victim
	root string
}

// TestFullDisk needs root, to mount a tmpfs, and AGNODE_DISK_TEST=1.
func TestFullDisk(t *testing.T) {
	if os.Getenv("AGNODE_DISK_TEST") == "" {
		t.Skip("set AGNODE_DISK_TEST=1, as root, to run this on a tmpfs")
	}
	for name, fill := range map[string]func(smallDisk) *victimProcess{
		"by its own blocks": func(d smallDisk) *victimProcess {
			p := d.start("--mine", "--threads", "1")
			random, data := rand.NewChaCha8([32]byte{}), make([]byte, chain.MaxDataSize)
			p.await("it stops", func() bool {
				_, _ = random.Read(data) // never fails
				_ = p.publish(data)      // refused while the mempool is full, and at the end
				return p.hasExited()
			})
			return p
		},
		"by another writer, while it mines": func(d smallDisk) *victimProcess {
			p := d.start("--mine", "--threads", "1")
			d.mineSome(p)
			d.fill()
			return p
		},
		"by another writer, between two blocks": func(d smallDisk) *victimProcess {
			p, branch := d.start(), chaintest.NewBranch(d.network)
			d.must(p.submit(branch.Mine()))
			d.fill()
			if p.submit(branch.Mine()) == nil {
				d.Error("it took a block with no space for it")
			}
			return p
		},
		"by another writer, before Ctrl-C": func(d smallDisk) *victimProcess {
			p, branch := d.start(), chaintest.NewBranch(d.network)
			d.must(p.submit(branch.Mine()))
			d.fill()
			d.must(p.cmd.Process.Signal(os.Interrupt))
			return p
		},
	} {
		t.Run(name, func(t *testing.T) {
			root := t.TempDir()
			if err := syscall.Mount("tmpfs", root, "tmpfs", 0, "size=160m"); err != nil {
				t.Fatalf("mounting a tmpfs: %v", err)
			}
			t.Cleanup(func() {
				if err := syscall.Unmount(root, 0); err != nil {
					t.Errorf("unmounting %s: %v", root, err)
				}
			})
			d := smallDisk{newVictim(t, filepath.Join(root, "node"), chaintest.Network(t)), root}
			d.stopsClearly(fill(d))
			d.stopsClearly(d.launch("--mine"))

			d.must(syscall.Mount("tmpfs", root, "tmpfs", syscall.MS_REMOUNT, "size=400m"))
			d.audit()
			p := d.start("--mine", "--threads", "1")
			d.mineSome(p)
			p.kill()
			t.Logf("it carried on from height %d to %d", p.status.Height, d.audit().Header.Height)
		})
	}
}

func (d smallDisk) mineSome(p *victimProcess) {
	due := d.commits() + 20
	p.await("it has mined", func() bool { return d.commits() >= due })
}

// fill takes every free byte, as fast as it can.
func (d smallDisk) fill() {
	file, err := os.Create(filepath.Join(d.root, "filler"))
	d.must(err)
	defer file.Close()
	for chunk := make([]byte, 1<<20); err == nil; {
		_, err = file.Write(chunk)
	}
	if !errors.Is(err, syscall.ENOSPC) {
		d.Fatal(err)
	}
}

func (d smallDisk) stopsClearly(p *victimProcess) {
	d.Helper()
	p.await("it stops", p.hasExited)
	p.stop()
	if said := p.stderr.String(); p.cmd.ProcessState.ExitCode() != 1 ||
		!strings.Contains(said, "agnode: the disk is almost full") || !strings.Contains(said, "hint: Free some space") {
		d.Fatalf("it stopped with %v, and said:\n%.2000s", p.cmd.ProcessState, said)
	}
}
