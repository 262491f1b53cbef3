package devnet

import (
	"fmt"
	"strings"
)

// Environ returns the variables, as NAME=value, through which another program
// finds the devnet. The agnode command obeys the first two and the token.
//
//	AGNODE_NODE     node 0's URL
//	AGNODE_GENESIS  the genesis file
//	AGNODE_NODE_0   and so on: each node's URL
//	AGNODE_NODES    all the URLs, with spaces between
//	AGNODE_KEYS     the directory of the key files of [Devnet.Accounts]
//	AGNODE_TOKEN    only if the devnet has a token
func (d *Devnet) Environ() []string {
	environ := []string{"AGNODE_NODE=" + d.members[0].url, "AGNODE_GENESIS=" + d.GenesisFile()}
	var urls []string
	for _, m := range d.members {
		urls = append(urls, m.url)
		environ = append(environ, fmt.Sprintf("AGNODE_NODE_%d=%s", m.index, m.url))
	}
	environ = append(environ, "AGNODE_NODES="+strings.Join(urls, " "), "AGNODE_KEYS="+d.dir.absolute(keysDir))
	if d.config.Token != "" {
		environ = append(environ, "AGNODE_TOKEN="+d.config.Token)
	}
	return environ
}

// Dir returns the directory that holds genesis.json and each node's data.
func (d *Devnet) Dir() string { return d.dir.path }

// GenesisFile returns the absolute path of the genesis, which other nodes need in order to join.
func (d *Devnet) GenesisFile() string { return d.dir.absolute(genesisFile) }

// TokenFile returns the absolute path of the APIs' token if the devnet chose one itself, and otherwise "".
func (d *Devnet) TokenFile() string { return d.tokenFile }
