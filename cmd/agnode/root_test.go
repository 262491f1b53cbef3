package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
)

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	exit.EachCommand(newRootCommand(), func(cmd *cobra.Command) {
		if cmd.Short == "" || !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s lacks a summary or an example of itself", cmd.CommandPath())
		}
	})
}
