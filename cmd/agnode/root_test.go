package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
)

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	exit.EachCommand(newRootCommand(), func(cmd *cobra.Command) {
		if cmd.Short == "" || !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s lacks a summary or an example of itself", cmd.CommandPath())
		}
	})
}

func TestEveryNumericFlagIsDecimal(t *testing.T) {
	checked := 0
	exit.EachCommand(newRootCommand(), func(cmd *cobra.Command) {
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if !regexp.MustCompile(`^(u?int|float)\d*$|^N$`).MatchString(flag.Value.Type()) {
				return
			}
			checked++
			// One of these is within each flag's range.
			if (flag.Value.Set("0300") != nil || flag.Value.String() != "300") && (flag.Value.Set("010") != nil || flag.Value.String() != "10") {
				t.Errorf("%s --%s reads a leading zero wrongly, as %s", cmd.CommandPath(), flag.Name, flag.Value)
			}
			for _, text := range []string{"0x10", "0x1p9", "0b11", "1_0", "NaN", ""} {
				if flag.Value.Set(text) == nil {
					t.Errorf("%s --%s takes %q for a number", cmd.CommandPath(), flag.Name, text)
				}
			}
		})
	})
	if checked < 20 {
		t.Errorf("found only %d numeric flags", checked)
	}
}
