package cli

import (
	"github.com/agnode/agnode/chain"
)

// FundsDevKey reports whether the genesis gives the dev account a balance.
func FundsDevKey(network *chain.Network) bool {
	return network.Genesis().Funds[chain.DevKey().Address()] > 0
}

const (
	// DevKeyName stands for the dev key wherever a key file or an address is expected.
	DevKeyName = "dev"
	// DevKeyWarning goes with every mention of the dev account.
	DevKeyWarning = "the dev key is public, so anyone can spend from it"
)
