package cli

import (
	"strconv"
	"strings"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
)

// addressValue is a flag that holds an address.
type addressValue chain.Address

func (a *addressValue) Type() string { return "ADDR" }

func (a *addressValue) String() string {
	if *a == (addressValue{}) {
		return ""
	}
	return chain.Address(*a).String()
}

func (a *addressValue) Set(text string) error {
	address, err := ParseAddress(text)
	*a = addressValue(address)
	return err
}

// ParseAddress also knows the dev account by name.
func ParseAddress(text string) (chain.Address, error) {
	if text == DevKeyName {
		return chain.DevKey().Address(), nil
	}
	address, err := chain.ParseAddress(text)
	if err != nil && files.IsFile(text) {
		err = errors.WithHintf(err, "If that is a key file, `agnode key show %s` prints its address.", text)
	}
	return address, err
}

// ParseAmount reads an amount of money.
func ParseAmount(text string) (uint64, error) {
	amount, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return 0, errors.WithHint(errors.Newf("%.40q is not an amount", text), "An amount is a whole number below 2⁶⁴, in plain digits.")
	}
	return amount, nil
}

// countValue is a flag that holds a whole number within bounds.
type countValue struct{ n, least, most int }

// AddCountFlag adds a flag for a whole number from least to most.
func AddCountFlag(cmd *cobra.Command, name string, byDefault, least, most int, usage string) *int {
	value := countValue{byDefault, least, most}
	cmd.Flags().Var(&value, name, usage)
	return &value.n
}

func (c *countValue) Type() string { return "N" }

func (c *countValue) String() string { return strconv.Itoa(c.n) }

func (c *countValue) Set(text string) (err error) {
	if c.n, err = strconv.Atoi(text); err != nil || c.n < c.least || c.n > c.most {
		return errors.Newf("it must be a whole number from %d to %d", c.least, c.most)
	}
	return nil
}

const longestBlockTime = 24 * time.Hour

// WholeMilliseconds checks --block-time, and returns it as a genesis holds it.
func WholeMilliseconds(blockTime time.Duration) (uint32, error) {
	if blockTime < time.Millisecond || blockTime > longestBlockTime || blockTime%time.Millisecond != 0 {
		return 0, exit.Usagef("--block-time is %v, and must be whole milliseconds from 1ms to 24h", blockTime)
	}
	return uint32(blockTime.Milliseconds()), nil
}

// CheckWidth checks --width, the number of bytes in a mask.
func CheckWidth(width int) error {
	if width < 1 || width > 4 {
		return exit.Usagef("--width is %d; use 1, 2, 3 or 4", width)
	}
	return nil
}
