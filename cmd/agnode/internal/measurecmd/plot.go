package measurecmd

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/plot"
)

// checkPlotPath refuses, before any long work, a --plot that cannot be what was meant.
func checkPlotPath(path string) error {
	if path != "" && files.IsStdout(path) {
		return exit.Usagef("--plot needs a file, as the report goes to standard output")
	}
	if ext := strings.ToLower(filepath.Ext(path)); ext != "" && ext != ".svg" {
		return exit.Usagef("--plot writes SVG, not %s; name a .svg file", ext)
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil { // now, not after the work
		return errors.WithHint(files.Error("write", path, err), "Name a file in a directory that exists.")
	}
	return nil
}

func writePlot(cmd *cobra.Command, path string, chart plot.Chart, from ...string) error {
	return files.Write(cmd, path, chart.WriteSVG, from...)
}
