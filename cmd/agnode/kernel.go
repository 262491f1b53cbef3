package main

import (
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/pow"
)

func addKernelFlag(root *cobra.Command) {
	kernels := codec.Kernels()
	root.PersistentFlags().String("kernel", kernels[0], "inner loops to use, by `NAME`: "+strings.Join(kernels, ", "))
	// This fails only for a flag that does not exist.
	_ = root.RegisterFlagCompletionFunc("kernel", cobra.FixedCompletions(kernels, cobra.ShellCompDirectiveNoFileComp))
}

// chooseKernel runs before every command, once logging has started.
func chooseKernel(cmd *cobra.Command) error {
	if err := codec.UseKernel(cmd.Flag("kernel").Value.String()); err != nil {
		return exit.Usage(err)
	}
	if err := pow.SelfCheck(); err != nil {
		slog.Warn("the kernel failed its start-up check", "error", err)
	}
	return nil
}
