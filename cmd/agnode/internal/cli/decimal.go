package cli

import (
	"regexp"
	"strings"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var (
	wholeNumber   = regexp.MustCompile(`^([+-]?)0*(\d+)$`)
	decimalNumber = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)
)

// ReadNumbersAsDecimal makes every numeric flag of cmd decimal. Left alone, the
// flag parser reads 050 as octal, and takes 0x10, NaN and Inf for numbers.
func ReadNumbersAsDecimal(cmd *cobra.Command) {
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		switch strings.TrimRight(flag.Value.Type(), "123468") { // This drops the number of bits.
		case "int", "uint":
			flag.Value = wholeValue{flag.Value}
		case "float":
			flag.Value = fractionValue{flag.Value}
		}
	})
}

type wholeValue struct{ pflag.Value }

func (v wholeValue) Set(text string) error {
	parts := wholeNumber.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return errors.New("it must be a whole number, in plain digits")
	}
	negative := strings.TrimPrefix(parts[1], "+")
	if v.Value.Set(negative+parts[2]) == nil {
		return nil
	} else if negative != "" {
		return errors.New("it must not be negative")
	}
	return errors.New("it is too large")
}

type fractionValue struct{ pflag.Value }

func (v fractionValue) Set(text string) error {
	if text = strings.TrimSpace(text); !decimalNumber.MatchString(text) || v.Value.Set(text) != nil {
		return errors.New("it must be a decimal number, such as 6 or 7.5")
	}
	return nil
}
