//go:build !manual

package main

import (
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/secret"
)

func main() {
	secret.HideArguments()
	exit.Main(newRootCommand())
}
