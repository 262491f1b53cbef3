package main

import (
	"cmp"
	"fmt"
	"regexp"
	"runtime"
	"runtime/debug"

	"github.com/agnode/agnode"
	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/archive"
	"github.com/agnode/agnode/codec/lattice"
	"github.com/agnode/agnode/node/devnet"
	"github.com/agnode/agnode/p2p"
	"github.com/agnode/agnode/store"
)

// describeBuild returns the text of --version. Each format's version is the newest
// that this build writes. It also reads every earlier one.
func describeBuild() string {
	formats := chain.FormatVersions()
	return fmt.Sprintf("%s %s %s/%s\ncommit %s\n", agnode.Version(), runtime.Version(), runtime.GOOS, runtime.GOARCH, commit()) +
		fmt.Sprintf("formats: block %d, genesis %d, key %d, receipt %d, export %d, store %d, mempool %d, plane %d, snapshot %d, %s\n",
			formats.Block, formats.Genesis, formats.Key, formats.Receipt, archive.FormatVersion(), store.FormatVersion(), store.MempoolFormatVersion(),
			lattice.PlaneVersion(), devnet.FormatVersion(), unnumberedFormats) +
		fmt.Sprintf("peer protocols: %d to %d", p2p.OldestProtocolVersion(), p2p.ProtocolVersion())
}

// unnumberedFormats have had only one version, so their files do not record it.
const unnumberedFormats = "encoded file 1, lattice 1"

// commit returns the commit that Go recorded in the build. `go install` records
// only a module version, which ends in the commit unless it is a tag.
func commit() string {
	settings := map[string]string{}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			settings[setting.Key] = setting.Value
		}
	}
	id := cmp.Or(settings["vcs.revision"], regexp.MustCompile(`\b[0-9a-f]{12}$`).FindString(agnode.Version()), "not recorded in this build")
	if settings["vcs.modified"] == "true" {
		id += ", with uncommitted changes"
	}
	return id
}
