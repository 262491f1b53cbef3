package devnet

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode"
	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

const (
	// cheapDifficulty is the fixed difficulty of a devnet that starts in manual or instant mode.
	cheapDifficulty = 8
	// accountFunds is the opening balance of each extra account, the same as the dev key's.
	accountFunds = 1_000_000_000
)

// chooseNetwork returns the network that was given, the directory's own or a
// new one, in that order, and checks it against the rest of the configuration.
func (d *Devnet) chooseNetwork() (network *chain.Network, err error) {
	_, noFile := os.Lstat(d.dir.file(genesisFile))
	switch {
	case d.config.Network != nil:
		network, err = withAccounts(d.config.Network.Genesis(), d.config.Accounts)
	case noFile != nil:
		return d.config.embeddedNetwork()
	default:
		network, err = d.storedNetwork()
	}
	if err != nil {
		return nil, err
	}
	if own, wanted := blockTimeOf(network), d.config.BlockTime; wanted != 0 && wanted != own {
		return nil, errors.WithHint(errors.Newf("this devnet's genesis has a block time of %v, not %v", own, wanted),
			"Leave out --block-time, or start a new devnet in another --dir.")
	}
	return network, nil
}

func (d *Devnet) storedNetwork() (network *chain.Network, err error) {
	path := d.dir.file(genesisFile)
	file, err := os.ReadFile(path)
	if err == nil {
		network, err = chain.ParseNetwork(file)
	}
	if err != nil {
		return nil, errors.WithHint(errors.Wrapf(err, "cannot resume from %s", path), "Repair the file, or choose another --dir.")
	}
	if funded := countAccounts(network.Genesis()); funded < d.config.Accounts {
		return nil, errors.WithHint(errors.Newf("this devnet's genesis funds %d extra accounts, not %d", funded, d.config.Accounts),
			"Leave out --accounts, or start a new devnet in another --dir.")
	}
	return network, nil
}

// embeddedNetwork adapts the embedded genesis to the configuration.
func (c Config) embeddedNetwork() (*chain.Network, error) {
	genesis, err := chain.ParseGenesis(agnode.DevnetGenesis())
	if err != nil {
		return nil, err
	}
	if c.BlockTime != 0 {
		// The difficulty is scaled with the block time, so that every devnet works at the same rate.
		milliseconds := uint32(min(max(c.BlockTime.Milliseconds(), 0), math.MaxUint32))
		genesis.Difficulty = max(genesis.Difficulty*uint64(milliseconds)/uint64(genesis.BlockTime), 1)
		genesis.BlockTime = milliseconds
	}
	if c.Mining == api.MiningManual || c.Mining == api.MiningInstant {
		genesis.Difficulty, genesis.Fixed = cheapDifficulty, true
	}
	return withAccounts(genesis, c.Accounts)
}

func blockTimeOf(network *chain.Network) time.Duration {
	return time.Duration(network.Genesis().BlockTime) * time.Millisecond
}

// accountName returns dev for account 0, and then dev1, dev2 and so on.
func accountName(number int) string {
	if number == 0 {
		return "dev"
	}
	return fmt.Sprint("dev", number)
}

func accountAddress(number int) chain.Address {
	return chain.PublicDevKey(accountName(number)).Address()
}

// withAccounts returns the network of a genesis that also funds accounts 1 to count.
func withAccounts(genesis chain.Genesis, count int) (*chain.Network, error) {
	if genesis.Funds == nil {
		genesis.Funds = map[chain.Address]uint64{}
	}
	for number := 1; number <= count; number++ {
		if address := accountAddress(number); genesis.Funds[address] == 0 {
			genesis.Funds[address] = accountFunds
		}
	}
	network, err := chain.NewNetwork(genesis)
	if err != nil && count > 0 {
		err = errors.Wrapf(err, "the genesis with %d more accounts", count)
	}
	return network, err
}

// countAccounts returns how many of the accounts 1, 2 and so on a genesis funds.
func countAccounts(genesis chain.Genesis) (count int) {
	for genesis.Funds[accountAddress(count+1)] > 0 {
		count++
	}
	return count
}

// writeGenesis leaves the genesis for the next start, and for nodes that want to join.
func (d *Devnet) writeGenesis() error {
	if stored, err := d.storedNetwork(); err == nil && stored.ID() == d.network.ID() {
		return nil
	}
	if _, err := os.Lstat(d.dir.file(genesisFile)); err == nil {
		return errors.WithHint(errors.Newf("%s is not the genesis of this devnet", d.dir.file(genesisFile)), "Move that file away, or choose another --dir.")
	}
	return errors.Wrap(d.dir.write(genesisFile, d.network.Genesis().File()), "cannot write the devnet's genesis")
}

// writeAccounts lists the well-known accounts that the genesis funds, and gives each a key file.
func (d *Devnet) writeAccounts() error {
	dir := d.dir.absolute(keysDir)
	err := os.MkdirAll(dir, 0o700)
	genesis := d.network.Genesis()
	for number, count := 0, countAccounts(genesis); number <= count && err == nil; number++ {
		name := accountName(number)
		key := chain.PublicDevKey(name)
		account := api.DevnetAccount{Name: name, Address: key.Address(), Secret: key.Ed25519().Seed(), KeyFile: filepath.Join(dir, name+".key")}
		if account.Amount = genesis.Funds[account.Address]; account.Amount > 0 {
			d.accounts = append(d.accounts, account)
			err = writeKeyFile(account.KeyFile, key)
		}
	}
	return errors.Wrap(err, "cannot write the devnet's key files")
}

// writeKeyFile needs no sync, since every start repairs a file that is missing or
// empty. It never overwrites another key.
func writeKeyFile(path string, key chain.Key) error {
	if text, err := os.ReadFile(path); err != nil || len(text) == 0 {
		return os.WriteFile(path, key.File(), 0o600)
	} else if stored, err := chain.ParseKey(text); err != nil || stored != key {
		return errors.WithHint(errors.Newf("%s holds something else", path), "Move that file away, or choose another --dir.")
	}
	return nil
}

// Accounts returns the well-known accounts that the genesis funds: the dev key's,
// and then those of [Config.Accounts], whose keys are [chain.PublicDevKey] of
// dev1, dev2 and so on.
func (d *Devnet) Accounts() []api.DevnetAccount { return slices.Clone(d.accounts) }
