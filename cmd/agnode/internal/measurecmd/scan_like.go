package measurecmd

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/plot"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec/entropy"
	"github.com/agnode/agnode/codec/scan"
)

type likeReport struct {
	Sample     string           `json:"sample"`
	Span       uint64           `json:"span"`
	Window     int              `json:"window"`
	Searched   int              `json:"files_searched"`
	Matches    []likeMatch      `json:"matches"`
	Unreadable []unreadableFile `json:"unreadable"`
}

type likeMatch struct {
	File        string  `json:"file"`
	Offset      uint64  `json:"offset"`
	Length      uint64  `json:"length"`
	ScoreNats   float64 `json:"score_nats"`
	ScoreBits   float64 `json:"score_bits"`
	BitsPerMask float64 `json:"bits_per_mask"`
}

type unreadableFile struct {
	File  string `json:"file"`
	Error string `json:"error"`
}

// readSample counts the masks of the file that --like or --baseline names.
func (f *scanFlags) readSample(in *files.Input) (*scan.Sample, error) {
	var counter entropy.Counter
	err := in.Watch(in.Name, func(r io.Reader) error {
		return f.list.Read(r, func(masks []uint32) error {
			counter.Add(masks...)
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	sample, err := scan.NewSample(&counter, f.list.FullSpan())
	return sample, errors.Wrapf(err, "cannot compare with %s", in.Name)
}

// searchLike ranks the windows of one file, or else the files in and below paths.
func (f *scanFlags) searchLike(cmd *cobra.Command, paths []string) error {
	ranksFiles := len(paths) > 1 || isFolder(paths[0])
	if ranksFiles && f.plotPath != "" {
		return exit.Usagef("--plot draws one file, not several or a folder")
	}
	in, err := files.Open(cmd, f.like)
	if err != nil {
		return err
	}
	defer in.Close()
	sample, err := f.readSample(in)
	if err != nil {
		return err
	}
	if !cmd.Flags().Changed("window") {
		f.window = int(min(uint64(f.window), sample.Masks()))
	}
	result := &likeReport{Sample: f.like, Span: f.list.FullSpan(), Window: f.window, Matches: []likeMatch{}, Unreadable: []unreadableFile{}}
	if ranksFiles {
		err = f.rankFiles(cmd, sample, paths, result)
	} else {
		err = f.rankWindows(cmd, sample, paths[0], result)
	}
	if err == nil {
		err = terminal.Report(cmd, result, result.write)
	}
	if err == nil && len(result.Unreadable) > 0 {
		return errors.Newf("%s could not be read, and the ranking covers only the rest", show.Count(len(result.Unreadable), "path"))
	}
	return err
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return path != files.Stdio && err == nil && info.IsDir()
}

// search returns the top matches in r, which is the file at path.
func (f *scanFlags) search(sample *scan.Sample, path string, r io.Reader, top int) ([]likeMatch, []scan.Stretch, error) {
	options := f.options(f.list.FullSpan())
	options.Regions = top
	search, err := scan.NewSearch(sample, options)
	if err == nil {
		err = f.list.Read(r, search.Add)
	}
	if err != nil {
		return nil, nil, err
	}
	var matches []likeMatch
	for _, m := range search.Matches() {
		matches = append(matches, likeMatch{path, f.offset(m.Start), f.length(m.Masks), float64(m.Score), m.Score.Bits(), m.Score.Bits() / float64(m.Masks)})
	}
	return matches, search.Profile(), nil
}

func (f *scanFlags) rankWindows(cmd *cobra.Command, sample *scan.Sample, path string, result *likeReport) error {
	var profile []scan.Stretch
	err := files.Stream(cmd, path, files.Name(path), func(r io.Reader) (err error) {
		result.Matches, profile, err = f.search(sample, path, r, f.top)
		return err
	})
	if err != nil {
		return err
	}
	if len(result.Matches) == 0 {
		return errors.Newf("%s holds no masks, so there is nothing to scan", files.Name(path))
	}
	if result.Searched = 1; f.plotPath == "" {
		return nil
	}
	best := plot.Series{Name: "best matches", Style: plot.MarksOnly}
	for _, m := range result.Matches {
		best.Points = append(best.Points, plot.Point{X: float64(m.Offset), Y: m.BitsPerMask})
	}
	return f.drawProfile(cmd, path, "Score", profile, best)
}

// rankFiles ranks files by their best windows, and searches one on each core.
func (f *scanFlags) rankFiles(cmd *cobra.Command, sample *scan.Sample, paths []string, result *likeReport) error {
	var mu sync.Mutex // guards result and standard error
	record := func(path string, matches []likeMatch, err error) {
		mu.Lock()
		defer mu.Unlock()
		if err != nil {
			exit.Explain(cmd, err)
			result.Unreadable = append(result.Unreadable, unreadableFile{path, err.Error()})
			return
		}
		result.Searched++
		for _, m := range matches {
			// Ties go by name, so that the ranking does not depend on which core was first.
			at, _ := slices.BinarySearchFunc(result.Matches, m, func(a, b likeMatch) int {
				return cmp.Or(cmp.Compare(a.ScoreNats, b.ScoreNats), cmp.Compare(a.File, b.File))
			})
			result.Matches = slices.Insert(result.Matches, at, m)[:min(f.top, len(result.Matches)+1)]
		}
	}
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for _, root := range paths {
		eachFile(root, func(path string, err error) {
			if err != nil {
				record(path, nil, files.Error("read", path, err))
				return
			}
			workers.Go(func() error {
				matches, err := f.bestOf(cmd, sample, path)
				record(path, matches, err)
				return nil
			})
		})
	}
	err := workers.Wait()
	slices.SortFunc(result.Unreadable, func(a, b unreadableFile) int { return cmp.Compare(a.File, b.File) })
	return err
}

// bestOf returns the best match in a file, or none if the file is empty.
func (f *scanFlags) bestOf(cmd *cobra.Command, sample *scan.Sample, path string) ([]likeMatch, error) {
	in, err := files.Open(cmd, path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	matches, _, err := f.search(sample, path, in, 1)
	return matches, files.Error("read", in.Name, err)
}

// eachFile visits root, or if that is a folder, the regular files below it and the paths
// that cannot be examined. Below the root it skips pipes and devices, which might never
// end, and links to folders, which might form a loop.
func eachFile(root string, visit func(path string, err error)) {
	if !isFolder(root) {
		visit(root, nil)
		return
	}
	// With a separator at its end, a root that is a link is followed.
	if !os.IsPathSeparator(root[len(root)-1]) {
		root += string(filepath.Separator)
	}
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error { // which returns no error
		if path == files.Stdio {
			path = "." + string(filepath.Separator) + path // a file named "-"
		}
		var info fs.FileInfo
		if err == nil && !entry.IsDir() {
			info, err = os.Stat(path)
		}
		if err != nil || info != nil && info.Mode().IsRegular() {
			visit(path, err)
		}
		return nil
	})
}

func (r *likeReport) write(w io.Writer) {
	fmt.Fprintf(w, "%s searched for windows of %s like %s. The lowest score is the best.\n\n",
		show.Count(r.Searched, "file"), show.Count(r.Window, "mask"), show.Text(files.Name(r.Sample)))
	fmt.Fprintln(w, "RANK\tOFFSET\tIN HEX\tSCORE BITS\tPER MASK\tFILE")
	for i, m := range r.Matches {
		fmt.Fprintf(w, "%d\t%d\t%#x\t%+.1f\t%+.4f\t%s\n", i+1, m.Offset, m.Offset, m.ScoreBits, m.BitsPerMask, show.Text(m.File))
	}
	if len(r.Matches) > 0 && r.Matches[0].ScoreBits >= 0 {
		fmt.Fprintln(w, "\nNo score is below 0, so none of these resembles the sample.")
	}
}
