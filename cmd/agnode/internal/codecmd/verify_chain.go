package codecmd

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"math/big"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/ownfile"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
)

const maxReceiptSize = 2 << 20

// readEvidence reads a block or a receipt. One that is too large is invalid, not unreadable.
func readEvidence(cmd *cobra.Command, path string, kind ownfile.Kind, limit int64) ([]byte, error) {
	data, err := files.Read(cmd, path, limit)
	if errors.Is(err, files.ErrTooLarge) {
		err = errors.WithHint(err, "No block or receipt is that large; check that this is the right file.")
		return nil, cli.Refuse(cmd, ownfile.Mistaken(files.Name(path), data, kind, err))
	}
	return data, err
}

type blockVerdict struct {
	cli.Verdict
	Network      chain.Hash `json:"network"`
	ID           chain.Hash `json:"id"`
	Height       uint64     `json:"height"`
	Difficulty   *big.Int   `json:"difficulty"`
	Transactions int        `json:"transactions"`
	Unchecked    []string   `json:"unchecked"`
}

func verifyBlock(cmd *cobra.Command, network *chain.Network, path string) error {
	encoded, err := readEvidence(cmd, path, ownfile.Block, chain.MaxBlockSize)
	if err != nil {
		return err
	}
	block, err := chain.ParseBlock(encoded)
	var findings chain.Findings
	if err == nil {
		findings, err = network.VerifyBlock(block)
	}
	if err != nil {
		hint := "`agnode block HEIGHT --raw` writes a block; fetch it again."
		if errors.IsAny(err, chain.ErrTarget, chain.ErrParent, chain.ErrTime, chain.ErrSignature, chain.ErrProof) {
			hint = "If the block is of another network, pass that network's --genesis; `agnode genesis --of URL` prints a node's."
		}
		err = errors.WithHint(errors.Wrapf(err, "%s is not a valid block of network %s", files.Name(path), network.Genesis().Name), hint)
		return cli.Refuse(cmd, ownfile.Mistaken(files.Name(path), encoded, ownfile.Block, err))
	}
	h := block.Header
	result := blockVerdict{cli.Verdict{Valid: true}, network.ID(), h.ID(), h.Height, h.Target.Difficulty(), len(findings.Transactions), append([]string{}, findings.Unchecked...)}
	return terminal.Report(cmd, result, func(w io.Writer) {
		fmt.Fprintf(w, "%s is a valid block: height %d, %s, difficulty %s\n%v\n",
			show.Text(files.Name(path)), h.Height, show.Count(result.Transactions, "transaction"), show.BigNumber(result.Difficulty), result.ID)
		fmt.Fprintf(w, "It was checked against the rules of network %s (%.12s).\n", show.Text(network.Genesis().Name), result.Network)
		fmt.Fprintln(w, "Checked: its target, its proof and payload by decode-reencode, its Merkle root and its signatures.")
		writeList(w, "Not checked, because they need the chain before it:", result.Unchecked)
	})
}

type receiptVerdict struct {
	cli.Verdict
	Tx            chain.Hash    `json:"tx"`
	Block         chain.Hash    `json:"block"`
	Height        uint64        `json:"height"`
	Time          uint64        `json:"time_ms"`
	From          chain.Address `json:"from"`
	To            chain.Address `json:"to"`
	Amount        uint64        `json:"amount"`
	DataSize      int           `json:"data_bytes"`
	DataHash      chain.Hash    `json:"data_sha256"`
	FileMatches   bool          `json:"file_matches,omitempty"`
	Confirmations int           `json:"confirmations"`
	Work          *big.Int      `json:"work"`
	NotProved     []string      `json:"not_proved"`
}

var notProvedByReceipts = []string{
	"that the block is on the main chain, or on this network's chain at all: anyone willing to do that much work could make this receipt",
	"that the sender could afford the payment",
	"that the block's time is true",
}

func verifyReceipt(cmd *cobra.Command, network *chain.Network, path, published string) error {
	file, err := readEvidence(cmd, path, ownfile.Receipt, maxReceiptSize)
	if err != nil {
		return err
	}
	receipt, err := chain.ParseReceipt(file)
	var work *big.Int
	if err == nil {
		work, err = network.VerifyReceipt(receipt)
	}
	if err != nil {
		if len(errors.GetAllHints(err)) == 0 {
			err = errors.WithHint(err, "`agnode receipt TX` writes a receipt, which must not be edited.")
		}
		err = errors.Wrapf(err, "%s is not a valid receipt", files.Name(path))
		return cli.Refuse(cmd, ownfile.Mistaken(files.Name(path), file, ownfile.Receipt, err))
	}
	tx, h := receipt.Transaction, receipt.Header
	if published != "" {
		if err := comparePublished(cmd, published, tx.Data); err != nil {
			return err
		}
	}
	result := receiptVerdict{
		Verdict: cli.Verdict{Valid: true}, Tx: receipt.Tx, Block: h.ID(), Height: h.Height, Time: h.Time,
		From: tx.From, To: tx.To, Amount: tx.Amount, DataSize: len(tx.Data), DataHash: sha256.Sum256(tx.Data), FileMatches: published != "",
		Confirmations: receipt.Confirmations, Work: work, NotProved: notProvedByReceipts,
	}
	return terminal.Report(cmd, result, func(w io.Writer) {
		fmt.Fprintf(w, "%s is a valid receipt\ntx\t%v\nfrom\t%s\n", show.Text(files.Name(path)), result.Tx, show.Address(tx.From))
		if tx.Amount > 0 {
			fmt.Fprintf(w, "paid\t%s to %s\n", show.Number(tx.Amount), show.Address(tx.To))
		}
		if result.FileMatches {
			fmt.Fprintf(w, "data\t%s, the same as %s\n", show.Count(result.DataSize, "byte"), show.Text(files.Name(published)))
		} else if result.DataSize > 0 {
			fmt.Fprintf(w, "data\t%s, with SHA-256 %v\n", show.Count(result.DataSize, "byte"), result.DataHash)
		}
		fmt.Fprintf(w, "block\t%d (%.12s), dated %s\n", h.Height, result.Block, show.Time(h.Time))
		fmt.Fprintf(w, "work\tabout %s attempts, in %s\n", show.BigNumber(work), show.Count(result.Confirmations, "block"))
		writeList(w, "It does not prove:", result.NotProved)
	})
}

func comparePublished(cmd *cobra.Command, path string, data []byte) error {
	file, err := files.Read(cmd, path, chain.MaxDataSize)
	if err != nil && !errors.Is(err, files.ErrTooLarge) {
		return err
	}
	if err == nil && bytes.Equal(file, data) {
		return nil
	}
	difference := "it is larger than any transaction's data"
	if err == nil {
		at := 0
		for at < min(len(file), len(data)) && file[at] == data[at] {
			at++
		}
		difference = fmt.Sprintf("it has %s against %s, and they differ from offset %d", show.Count(len(file), "byte"), show.Number(len(data)), at)
	}
	return cli.Refuse(cmd, errors.WithHint(errors.Newf("the receipt holds, but %s is not what it published: %s", files.Name(path), difference),
		"`agnode get TX` writes the published bytes. Line endings count."))
}

func writeList(w io.Writer, title string, items []string) {
	if len(items) > 0 {
		fmt.Fprintln(w, title)
	}
	for _, item := range items {
		fmt.Fprintln(w, "  -", item)
	}
}
