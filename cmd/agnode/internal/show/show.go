// Package show writes numbers, times, addresses and untrusted text for people to read.
package show

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/agnode/agnode/chain"
)

// Text escapes whatever in a user's or a peer's text could drive a terminal.
func Text(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return text
	}
	quoted := strconv.QuoteToGraphic(text)
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}

// Count writes n and its noun, which takes an s in the plural.
func Count[Whole int | int64 | uint64](n Whole, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Number writes a whole number with commas between its thousands.
func Number[Whole int | int64 | uint64](n Whole) string {
	if n < 0 {
		return humanize.Comma(int64(n))
	}
	return BigNumber(new(big.Int).SetUint64(uint64(n)))
}

// BigNumber is Number for a number of any size.
func BigNumber(n *big.Int) string {
	return humanize.BigComma(new(big.Int).Set(n)) // BigComma overwrites its argument.
}

// Tenths writes an amount that is not negative, to one decimal place.
func Tenths(x float64) string {
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(x, 'f', 1, 64), ".")
	if n, ok := new(big.Int).SetString(whole, 10); ok {
		whole = BigNumber(n)
	}
	return whole + "." + fraction
}

// Time writes a block's time, given in Unix milliseconds.
func Time(unixMilli uint64) string {
	return time.UnixMilli(int64(unixMilli)).UTC().Format("2006-01-02 15:04:05.000 UTC")
}

// Clock writes the local time of day, to start a line of a running report.
func Clock() string { return time.Now().Format(time.TimeOnly) }

// Address writes an address, and says so if anyone can spend from it.
func Address(address chain.Address) string {
	if address == chain.DevKey().Address() {
		return address.String() + " (the dev account, whose key is public)"
	}
	return address.String()
}

// Seconds writes a time to three digits.
func Seconds(seconds float64) string {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", seconds), 64) // it parses what it has just printed
	return humanize.SIWithDigits(rounded*(1+1e-9), 2, "s")
}
