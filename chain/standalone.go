package chain

// Findings is the result of verifying a block without its chain.
type Findings struct {
	Transactions []Transaction
	Unchecked    []string // the rules that need the blocks before it
}

// VerifyBlock applies every rule that needs only the block and the genesis,
// and verifies the proof and the payload by decode-reencode.
func (n *Network) VerifyBlock(block Block) (Findings, error) {
	h := block.Header
	if err := n.checkAlone(h, block.Proof); err != nil {
		return Findings{}, err
	}
	if h.Height == 0 {
		return Findings{}, h.MatchPayload(block.Payload)
	}
	b, err := n.checkBody(h, block.Payload)
	if err != nil {
		return Findings{}, err
	}
	findings := Findings{Transactions: b.txs}
	if h.Height == 1 {
		_, err := n.apply(n.openingAccount, h, b.txs)
		return findings, err
	}
	findings.Unchecked = []string{
		"that its parent is a valid block of this network",
		"that its height and time follow its parent's",
	}
	if h.Height > 2 && !n.genesis.Fixed {
		findings.Unchecked = append(findings.Unchecked, "that its target is the one that retargeting requires")
	}
	findings.Unchecked = append(findings.Unchecked, "that balances and sequence numbers allow its payments")
	return findings, nil
}

// checkAlone applies the header rules that need no block but block 0.
func (n *Network) checkAlone(h Header, proof []byte) error {
	if h != n.origin.Header {
		if err := n.checkClaim(h); err != nil {
			return err
		}
	}
	switch {
	case h == n.origin.Header:
	case h.Height == 0:
		return because(ErrParent, "it is not this network's block 0")
	case h.Height == 1 || h.Parent == n.ID():
		if err := n.checkChild(n.origin, h); err != nil {
			return err
		}
	case h.Time <= n.genesis.Time:
		return because(ErrTime, "it is not even after block 0's")
	}
	return n.checkProof(h, proof)
}
