package chain

import "github.com/cockroachdb/errors"

// Account is what the ledger holds for an address. An address never seen has the zero Account.
type Account struct {
	Balance  uint64
	Sequence uint64 // how many transactions it has sent
	Touched  uint64 // the height of the last block to involve it; no rule reads it
}

// AccountChange is what one block did to one account. It undoes the block in a
// reorg, and through Before.Touched it links the account's history.
type AccountChange struct {
	Address       Address
	Before, After Account
}

type accountSource func(Address) (Account, error)

func (n *Network) openingAccount(address Address) (Account, error) {
	return Account{Balance: n.genesis.Funds[address]}, nil
}

// apply returns what a block does to the ledger, or the ledger rule that it breaks.
func (n *Network) apply(accounts accountSource, h Header, txs []Transaction) ([]AccountChange, error) {
	l := newLedger(accounts, h.Height, n.genesis.Reward)
	for i, tx := range txs {
		if err := l.pay(tx); err != nil {
			return nil, errors.Wrapf(err, "transaction %d", i)
		}
	}
	// The miner is paid last, so a block cannot spend its own reward.
	miner, err := l.get(h.Miner)
	if err != nil {
		return nil, err
	}
	var ok bool
	if miner.Balance, ok = add(miner.Balance, l.earnings); !ok {
		return nil, errors.WithHint(because(ErrOverflow, "the miner's balance"), "Mine to another address, with --reward-to.")
	}
	l.set(h.Miner, miner)
	return l.changes, nil
}

// ledger collects the changes of one block, in the order that it first meets each account.
type ledger struct {
	source   accountSource
	height   uint64
	earnings uint64
	changes  []AccountChange
	index    map[Address]int
}

func newLedger(source accountSource, height, reward uint64) *ledger {
	return &ledger{source: source, height: height, earnings: reward, index: map[Address]int{}}
}

// pay applies a transaction. If it returns an error, it has changed nothing.
func (l *ledger) pay(tx Transaction) error {
	sender, err := l.get(tx.From)
	if err != nil {
		return err
	}
	recipient, err := l.get(tx.To)
	if err != nil {
		return err
	}
	cost, costFits := tx.cost()
	switch {
	case tx.Sequence != sender.Sequence:
		return because(ErrSequence, "it is %d, not %d", tx.Sequence, sender.Sequence)
	case !costFits:
		return because(ErrOverflow, "the amount and the fee")
	case cost > sender.Balance:
		return because(ErrFunds, "it is %d, and they come to %d", sender.Balance, cost)
	}
	sender.Balance -= cost
	sender.Sequence++ // it counts transactions, so it cannot reach 2⁶⁴
	if tx.To == tx.From {
		recipient = sender
	}
	var ok bool
	if recipient.Balance, ok = add(recipient.Balance, tx.Amount); !ok {
		return because(ErrOverflow, "the recipient's balance")
	}
	earnings, ok := add(l.earnings, tx.Fee)
	if !ok {
		return because(ErrOverflow, "the reward and the fees")
	}
	l.earnings = earnings
	l.set(tx.From, sender)
	l.set(tx.To, recipient)
	return nil
}

func (l *ledger) get(address Address) (Account, error) {
	if i, met := l.index[address]; met {
		return l.changes[i].After, nil
	}
	account, err := l.source(address)
	if err != nil {
		return Account{}, err
	}
	l.index[address] = len(l.changes)
	l.changes = append(l.changes, AccountChange{Address: address, Before: account, After: account})
	return account, nil
}

// set replaces an account that get has returned.
func (l *ledger) set(address Address, account Account) {
	account.Touched = l.height
	l.changes[l.index[address]].After = account
}
