package terminal

import (
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/show"
)

// NewProgress returns a bar on stderr that shows only on a terminal, and is
// wiped by its Close. A total of -1 is unknown. The bar is also an io.Writer
// that counts bytes.
func NewProgress(cmd *cobra.Command, label string, total int64, options ...progressbar.Option) *progressbar.ProgressBar {
	stderr := cmd.ErrOrStderr()
	if !Is(stderr) {
		stderr = io.Discard
	}
	if total == 0 {
		total = -1 // the library refuses to count towards zero
	}
	return progressbar.NewOptions64(total, append([]progressbar.Option{
		progressbar.OptionSetWriter(stderr),
		progressbar.OptionSetDescription(show.Text(label)),
		progressbar.OptionSetWidth(30),
		progressbar.OptionThrottle(100 * time.Millisecond),
		progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionClearOnFinish(),
	}, options...)...)
}

// ShowProgress moves a bar to done. Failing to draw it is no reason to stop.
func ShowProgress(bar *progressbar.ProgressBar, done uint64) { _ = bar.Set64(int64(done)) }
