// Package ownfile recognises the files that agnode writes. A command that refuses
// a file asks it first, so that an intact file of another kind is named for what it
// is, and is never called damaged.
package ownfile

import (
	"bytes"
	"io"
	"os"
	"regexp"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/archive"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/codec/logplex"
)

// Kind is a kind of file. The zero Kind is a file that agnode does not recognise.
type Kind struct{ name, advice string }

// The kinds of file that agnode writes.
var (
	Code    = Kind{"a code in the default format", "`agnode decode` and `agnode verify` read it with no flag for the format."}
	Framed  = Kind{"a framed code", "`agnode decode --framed` and `agnode verify --framed` read it."}
	Block   = Kind{"a block", "`agnode verify --block` checks it."}
	Receipt = Kind{"a receipt", "`agnode verify --receipt` checks it."}
	Genesis = Kind{"a genesis", "Give it to a command as --genesis."}
	Key     = Kind{"a key file", "Give it to a command as --key. `agnode key show` prints its address."}
	Export  = Kind{"an export of a chain", "`agnode import` verifies it, and adds it to a directory."}
	Lattice = Kind{"a PBM picture", "`agnode lattice decode` reads those that `agnode lattice encode` wrote."}
)

// ErrOtherKind marks the errors that Mistaken makes.
var ErrOtherKind = errors.New("another kind of file")

// maxProbedMasks keeps recognising a code to a fraction of a second.
const maxProbedMasks = 1 << 18

var pbmStart = regexp.MustCompile(`^P[14]\s+(#[^\n]*\s+)*\d+\s+\d+\s`)

// Mistaken returns refusal, unless the file that starts with head is of another
// kind than the wanted one. Then it returns an error that says what the file is.
func Mistaken(name string, head []byte, wanted Kind, refusal error) error {
	if refusal == nil {
		return nil
	}
	if kind := Identify(head); kind != (Kind{}) && kind != wanted {
		return errors.Mark(errors.WithHint(errors.Newf("%s is %s, not %s", name, kind.name, wanted.name), kind.advice), ErrOtherKind)
	}
	return refusal
}

// MistakenFile is Mistaken for a caller that has not kept the file's start. It reads
// the file again, which a pipe does not allow.
func MistakenFile(path string, wanted Kind, refusal error) error {
	if info, err := os.Stat(path); refusal == nil || err != nil || !info.Mode().IsRegular() {
		return refusal
	}
	file, err := os.Open(path)
	if err != nil {
		return refusal
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, files.HeadSize)) // After an error, the part that was read will do.
	return Mistaken(path, head, wanted, refusal)
}

// Identify returns the kind of the file that starts with head. A genesis, a key or
// a receipt is recognised only if head is all of it.
func Identify(head []byte) Kind {
	// The two kinds of code have no signature, so they are tried last.
	switch {
	case parses(archive.NewReader(bytes.NewReader(head))):
		return Export
	case parses(chain.ParseReceipt(head)):
		return Receipt
	case parses(chain.ParseGenesis(head)):
		return Genesis
	case parses(chain.ParseKey(head)):
		return Key
	case isBlock(head):
		return Block
	case pbmStart.Match(head):
		return Lattice
	case parses(codec.DecodeFile(head, codec.FileOptions{Limit: maxProbedMasks})):
		return Code
	case isFramed(head):
		return Framed
	case declaresLongCode(head):
		return Code
	}
	return Kind{}
}

func parses[Parsed any](_ Parsed, err error) bool { return err == nil }

// isBlock checks the version too, since a run of zeros also splits into a block's parts.
func isBlock(head []byte) bool {
	block, err := chain.ParseBlock(head)
	return err == nil && block.Header.Version == 1
}

// isFramed reports whether head is a whole framed code, or starts with a canonical full frame.
func isFramed(head []byte) bool {
	var decoded bytes.Buffer
	firstFrame := head[:min(len(head), codec.MaxFramedSize(codec.FrameSize))]
	return codec.DecodeFramedStream(&decoded, bytes.NewReader(firstFrame)) == nil || decoded.Len() >= codec.FrameSize
}

// declaresLongCode recognises a code that is too long to decode here by its header,
// whose span is that of a --width.
func declaresLongCode(head []byte) bool {
	lastIndex, at, err := logplex.Read(head, 0)
	if err != nil || lastIndex < maxProbedMasks/8 || lastIndex >= codec.MaxMasks {
		return false
	}
	top, _, err := logplex.Read(head, at)
	return err == nil && (top == 1<<8-1 || top == 1<<16-1 || top == 1<<24-1 || top == 1<<32-1)
}
