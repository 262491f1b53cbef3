package measurecmd

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/follow"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec/scan"
)

// brokenPipe is the exit code that a shell reports for a process killed by SIGPIPE.
const brokenPipe = exit.Code(141)

// An alarmLine is one line of output.
type alarmLine struct {
	Event        string  `json:"event"` // open, close or end
	Alarm        string  `json:"alarm"` // the flag that set the threshold
	Offset       uint64  `json:"offset"`
	Length       uint64  `json:"length"`
	BitsPerMask  float64 `json:"bits_per_mask"`
	Measure      string  `json:"measure"`
	Threshold    float64 `json:"threshold"`
	ClosesAt     float64 `json:"closes_at"`
	File         string  `json:"file"`
	StreamOffset uint64  `json:"stream_offset"`
	Time         string  `json:"time"`
}

// A monitor prints the alarms of one input.
type monitor struct {
	*scanFlags
	cmd      *cobra.Command
	path     string
	followed *follow.File // nil unless the input is a file that may be rotated
	alarms   []alarm
	watcher  *scan.Watcher
}

// raiseAlarms prints a line whenever an alarm opens or closes, until the input ends.
func (f *scanFlags) raiseAlarms(cmd *cobra.Command, path string) error {
	ctx, stop := follow.WhileRead(cmd.Context(), cmd.OutOrStdout())
	defer stop()
	m := &monitor{scanFlags: f, cmd: cmd, path: path}
	err := m.read(ctx)
	if errors.Is(context.Cause(ctx), follow.ErrOutputClosed) && ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return brokenPipe
	}
	if m.watcher == nil {
		return err
	}
	if err := errors.CombineErrors(err, m.print(m.watcher.StillOpen(), true)); err != nil {
		return err
	}
	if err = f.checkFilled(path, m.watcher.Masks()); err != nil && f.follow {
		terminal.Notef(cmd, "%s", show.Text(err.Error())) // A live stream may end at any time.
		return nil
	}
	return err
}

// read passes the whole input to the watcher.
func (m *monitor) read(ctx context.Context) error {
	var r io.Reader
	if info, err := os.Stat(m.path); m.follow && m.path != files.Stdio && (errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular()) {
		m.followed = follow.Open(ctx, m.path, func(news string) { terminal.Notef(m.cmd, "%s", show.Text(news)) })
		defer m.followed.Close()
		r = m.followed
	} else {
		in, err := files.Open(m.cmd, m.path)
		if err != nil {
			return err
		}
		defer in.Close()
		if m.list.SpanFollowsMasks() {
			return m.list.Stream(in, func(span uint64) (func([]uint32) error, error) { return m.add, m.start(span) })
		}
		r = files.Interruptible(ctx, in)
	}
	if err := m.start(m.list.FullSpan()); err != nil {
		return err
	}
	return m.list.Read(r, m.add)
}

func (m *monitor) start(span uint64) (err error) {
	if m.alarms, err = m.chooseAlarms(m.cmd, span); err != nil {
		return err
	}
	var rules []scan.Rule
	for _, a := range m.alarms {
		rules = append(rules, a.Rule)
	}
	m.watcher, err = scan.NewWatcher(span, m.window, rules...)
	return err
}

func (m *monitor) add(masks []uint32) error {
	events, err := m.watcher.Add(masks)
	return errors.CombineErrors(err, m.print(events, false))
}

// print writes each line with one write, and buffers nothing.
func (m *monitor) print(events []scan.Event, atEnd bool) error {
	for _, e := range events {
		a := m.alarms[e.Rule]
		line := alarmLine{
			Event: "close", Alarm: a.flag, Offset: m.offset(e.Start), Length: m.length(m.window),
			BitsPerMask: e.BitsPerMask, Measure: a.measure, Threshold: a.Threshold, ClosesAt: a.ClosesAt(),
			File: m.path, StreamOffset: m.offset(e.Start), Time: time.Now().UTC().Format("2006-01-02T15:04:05.000Z"),
		}
		if atEnd {
			line.Event = "end"
		} else if e.Open {
			line.Event = "open"
		}
		if m.followed != nil {
			line.Offset = m.followed.Offset(line.StreamOffset)
		}
		var err error
		if out := m.cmd.OutOrStdout(); terminal.WantsJSON(m.cmd) {
			err = json.NewEncoder(out).Encode(line)
		} else if m.follow {
			_, err = fmt.Fprintln(out, show.Clock(), line)
		} else {
			_, err = fmt.Fprintln(out, line)
		}
		if err != nil {
			return files.Error("write", "standard output", err)
		}
	}
	return nil
}

func (l alarmLine) String() string {
	side := "above"
	if l.Alarm == "below" {
		side = "below"
	}
	verdict := map[string]string{
		"open":  fmt.Sprintf("ALARM, %s %.4g", side, l.Threshold),
		"close": "back to normal",
		"end":   "the alarm is still open at the end",
	}[l.Event]
	return fmt.Sprintf("offset %d: %s is %.4f bits a mask: %s", l.Offset, l.Measure, l.BitsPerMask, verdict)
}
