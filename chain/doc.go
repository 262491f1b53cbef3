// Package chain defines blocks and transactions, the rules that they obey, and
// the choice between competing branches.
//
// A [Network] holds the rules of one genesis as pure functions. A [Chain] applies
// them to a [Store], follows the valid branch with the most work, and keeps the
// pending transactions. docs/protocol.md specifies every byte.
//
// # The rules
//
// These files are the consensus. They use no store, clock or lock, and nothing
// from the rest of the package, so they can be read beside docs/protocol.md. A
// test holds them to that.
//
//	header.go       a header's fields, seed and ID
//	block.go        a header with its proof and payload
//	transaction.go  a transaction's fields, ID and signed message
//	address.go      the text form of an address
//	wire.go         reading the fields of all these
//	genesis.go      a network's parameters
//	network.go      block 0, and assembling a block
//	rules.go        the header rules and the body rules
//	body.go         from a payload to transactions, and back
//	merkle.go       the transaction root
//	signatures.go   ZIP 215 verification, singly and in batches
//	ledger.go       what a block does to balances and sequence numbers
//	standalone.go   verifying a block without its chain
//	receipt.go      verifying that a transaction is in a block
//	key.go          keys and key files
//	errors.go       one error for each rule
//
// # The chain
//
//	chain.go        opening a Chain, its locks and its listener
//	submit.go       adding a block that arrives alone, with its proof
//	rebuild.go      adding such a block from its transactions, without its payload
//	rebuild.go      adding a block whose transactions are already at hand
//	lead.go         how far ahead of the clock a block may be
//	extend.go       adding a run of blocks, headers first
//	verified.go     not verifying a signature twice
//	forkchoice.go   choosing the tip, and reorgs; it opens with the method
//	reorgbodies.go  decoding what a reorg needs before the lock is taken
//	rewind.go       returning to an earlier tip, for a devnet's snapshots
//	rewind.go       forcing the tip back, for a devnet's snapshots
//	staging.go      gathering several steps into one commit
//	store.go        what a Chain needs of a store
//	query.go        reading blocks and receipts
//	accounts.go     reading accounts and transactions
//	audit.go        replaying a whole store to check it
//	versions.go     the versions of the formats
//
// # The mempool
//
// Package internal/mempool holds the policy: order, limits and replacement.
//
//	pending.go      adding and listing pending transactions
//	pendingtip.go   following a move of the tip
//	pendinglog.go   keeping the mempool across a restart
//	template.go     the block to mine next
package chain
