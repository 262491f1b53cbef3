#!/bin/sh
# A shell test that pays an account, returns to a snapshot, and loses a payment
# in a reorg. It never sleeps. Run it with:
#
#   agnode devnet exec --mining manual -- sh payment.sh
set -eu

agnode devnet mining manual # so that the test works on any devnet
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
shop=$(agnode key new "$work/shop.key")

# expect AMOUNT checks the shop's balance on every node.
expect() {
	for node in $AGNODE_NODES; do
		if ! agnode balance "$shop" --node "$node" --json | grep -q "\"balance\": $1,"; then
			echo "FAIL: the shop should have $1 on $node" >&2
			exit 1
		fi
	done
}

agnode devnet snapshot empty

# A payment counts once it is in a block.
agnode send "$shop" 100 --confirmations 0
expect 0
agnode devnet mine 1
expect 100

# A revert undoes it, so the next case starts clean.
agnode devnet revert empty
expect 0

# A reorg takes a confirmed payment back, and the next block confirms it again.
tx=$(agnode send "$shop" 250 --confirmations 0)
agnode devnet mine 3
expect 250
agnode devnet reorg 3
expect 0
agnode devnet mine 1
expect 250

# A payment that a reorg drops does not come back.
agnode devnet reorg 1 --drop "$tx"
agnode devnet mine 1
expect 0

echo PASS
