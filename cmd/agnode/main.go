//go:build !manual

// Command agnode runs and talks to proof-of-work peer nodes whose work function
// and payload format are the canonical agnentropic code.
package main

import (
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/secret"
)

func main() {
	secret.HideArguments()
	exit.Main(newRootCommand())
}
