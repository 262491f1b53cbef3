package measurecmd

import (
	"fmt"
	"io"
	"strconv"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/masklist"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec/entropy"
	"github.com/agnode/agnode/codec/logplex"
)

// Entropy returns the command `agnode entropy`.
func Entropy() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "entropy FILE...",
		Short: "Measure the entropy of files and predict the size of their codes",
		Long: `Print each file's raw entropy, Shannon entropy, agnentropy and logfreedom, and the
size that encode would give it, without encoding it.

Shannon entropy takes the frequencies of the masks as known. Agnentropy pays for
learning them, so the real code is less than 2 bits longer. Logfreedom is highest
when the frequencies are as uneven as those of random data.

Transforms apply in this order: --densify, --delta, --surround. With --json, the
top level holds the totals, and "files" holds each file's own figures.`,
		Example: `  agnode entropy README.md
  agnode entropy docs/*.md                     # one row for each file
  agnode entropy --width 2 --surround tone.pcm # 16-bit samples of a smooth signal
  agnode entropy --json - < README.md | jq .agnentropy_nats`,
		Args: cobra.MinimumNArgs(1),
	}
	flags := addListFlags(cmd)
	terminal.AddJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if err := cli.CheckWidth(flags.Layout.Width); err != nil {
			return err
		}
		return runEntropy(cmd, flags, paths)
	}
	return cmd
}

// entropySums are the figures that add up over files.
type entropySums struct {
	Masks          uint64  `json:"masks"`
	RawNats        float64 `json:"raw_nats"`
	RawBits        float64 `json:"raw_bits"`
	ShannonNats    float64 `json:"shannon_nats"`
	ShannonBits    float64 `json:"shannon_bits"`
	AgnentropyNats float64 `json:"agnentropy_nats"`
	AgnentropyBits float64 `json:"agnentropy_bits"`
	LogfreedomNats float64 `json:"logfreedom_nats"`
	LogfreedomBits float64 `json:"logfreedom_bits"`
	CodeBitsMin    uint64  `json:"code_bits_min"`
	CodeBitsMax    uint64  `json:"code_bits_max"`
	FileBytesMin   uint64  `json:"file_bytes_min"`
	FileBytesMax   uint64  `json:"file_bytes_max"`
}

func (s *entropySums) add(m entropy.Measures, b entropy.Bounds, freedom entropy.Nats) {
	if m.Masks == 0 {
		return
	}
	s.Masks += m.Masks
	s.RawNats += float64(m.Raw)
	s.RawBits += m.Raw.Bits()
	s.ShannonNats += float64(m.Shannon)
	s.ShannonBits += m.Shannon.Bits()
	// The bounds are tighter than floating point's rounding errors, and the same everywhere.
	s.AgnentropyNats += (b.Nats.Lower + b.Nats.Upper) / 2
	s.AgnentropyBits += (b.Bits.Lower + b.Bits.Upper) / 2
	s.LogfreedomNats += float64(freedom)
	s.LogfreedomBits += freedom.Bits()
	s.CodeBitsMin += b.MinCodeBits
	s.CodeBitsMax += b.MaxCodeBits
	header, headerBits := logplex.Append(nil, 0, m.Masks-1)
	_, headerBits = logplex.Append(header, headerBits, m.Span-1)
	s.FileBytesMin += (uint64(headerBits) + b.MinCodeBits + 7) / 8
	s.FileBytesMax += (uint64(headerBits) + b.MaxCodeBits + 7) / 8
}

type fileEntropy struct {
	File      string `json:"file"`
	Span      uint64 `json:"span"`
	Different int    `json:"different_masks"`
	entropySums
	NatsLower float64 `json:"agnentropy_nats_lower"`
	NatsUpper float64 `json:"agnentropy_nats_upper"`
	BitsLower float64 `json:"agnentropy_bits_lower"`
	BitsUpper float64 `json:"agnentropy_bits_upper"`
}

type entropyReport struct {
	entropySums
	Files []fileEntropy `json:"files"`
}

func runEntropy(cmd *cobra.Command, flags *masklist.Options, paths []string) error {
	result := entropyReport{Files: []fileEntropy{}}
	for _, path := range paths {
		err := result.measure(cmd, flags, path)
		if err != nil && len(paths) == 1 {
			return err
		}
		exit.Explain(cmd, err) // and go on, as wc does
	}
	text := result.writeTable
	if len(paths) == 1 {
		text = result.Files[0].write
	}
	if err := terminal.Report(cmd, result, text); err != nil {
		return err
	}
	if failed := len(paths) - len(result.Files); failed > 0 {
		return errors.Newf("%d of %d files could not be measured", failed, len(paths))
	}
	return nil
}

func (r *entropyReport) measure(cmd *cobra.Command, flags *masklist.Options, path string) error {
	freqs, span, err := frequenciesOf(cmd, flags, path)
	if err != nil {
		return err
	}
	m, err := entropy.OfFrequencies(freqs, span)
	if err != nil {
		return err
	}
	b, err := entropy.Bound(freqs, span)
	if err != nil {
		return err
	}
	freedom, err := entropy.Logfreedom(freqs, span)
	if err != nil {
		return err
	}
	file := fileEntropy{
		File: path, Span: span, Different: len(freqs),
		NatsLower: b.Nats.Lower, NatsUpper: b.Nats.Upper, BitsLower: b.Bits.Lower, BitsUpper: b.Bits.Upper,
	}
	file.add(m, b, freedom)
	r.add(m, b, freedom)
	r.Files = append(r.Files, file)
	return nil
}

func frequenciesOf(cmd *cobra.Command, flags *masklist.Options, path string) (freqs []uint64, span uint64, err error) {
	in, err := files.Open(cmd, path)
	if err != nil {
		return nil, 0, err
	}
	defer in.Close()
	return flags.Frequencies(in)
}

func (f fileEntropy) write(w io.Writer) {
	fmt.Fprintf(w, "%s: %s, %s different, span %s\n\n", show.Text(f.File), show.Count(f.Masks, "mask"), show.Number(f.Different), show.Number(f.Span))
	fmt.Fprintln(w, "\tRAW\tSHANNON\tAGNENTROPY\tLOGFREEDOM")
	fmt.Fprintf(w, "nats\t%s\t%s\t%s\t%s\n", show.Tenths(f.RawNats), show.Tenths(f.ShannonNats), show.Tenths(f.AgnentropyNats), show.Tenths(f.LogfreedomNats))
	fmt.Fprintf(w, "bits\t%s\t%s\t%s\t%s\n", show.Tenths(f.RawBits), show.Tenths(f.ShannonBits), show.Tenths(f.AgnentropyBits), show.Tenths(f.LogfreedomBits))
	if f.Masks == 0 {
		fmt.Fprintln(w, "\nAn empty list has no code.")
		return
	}
	fmt.Fprintf(w, "bits/mask\t%s\t%s\t%s\t%s\n\n", bitsEach(f.RawBits, f.Masks), bitsEach(f.ShannonBits, f.Masks),
		bitsEach(f.AgnentropyBits, f.Masks), bitsEach(f.LogfreedomBits, f.Masks))
	fmt.Fprintf(w, "Agnentropy lies between %s and %s nats.\n",
		strconv.FormatFloat(f.NatsLower, 'f', -1, 64), strconv.FormatFloat(f.NatsUpper, 'f', -1, 64))
	fmt.Fprintf(w, "The code takes %s bits; with its header, %s bytes.\n",
		countRange(f.CodeBitsMin, f.CodeBitsMax), countRange(f.FileBytesMin, f.FileBytesMax))
}

func (r *entropyReport) writeTable(w io.Writer) {
	row := func(s entropySums, span, name string) {
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n", show.Number(s.Masks), span, show.Tenths(s.RawBits), show.Tenths(s.ShannonBits),
			show.Tenths(s.AgnentropyBits), bitsEach(s.AgnentropyBits, s.Masks), show.Number(s.FileBytesMax), show.Tenths(s.LogfreedomBits), name)
	}
	fmt.Fprintln(w, "MASKS\tSPAN\tRAW BITS\tSHANNON\tAGNENTROPY\tPER MASK\tENCODED BYTES\tLOGFREEDOM\tFILE")
	for _, f := range r.Files {
		row(f.entropySums, show.Number(f.Span), show.Text(f.File))
	}
	row(r.entropySums, "", "total")
}

// bitsEach writes bits shared among n things.
func bitsEach(bits float64, n uint64) string {
	if n == 0 {
		return "-"
	}
	return strconv.FormatFloat(bits/float64(n), 'f', 4, 64)
}

func countRange(least, most uint64) string {
	if least == most {
		return show.Number(least)
	}
	return show.Number(least) + " to " + show.Number(most)
}
