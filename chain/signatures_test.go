package chain

import (
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"filippo.io/edwards25519"

	"github.com/agnode/agnode/chain/internal/mempool"
)

// smallOrder holds every encoding of the eight points of small order: the
// canonical ones, and then the six that are not canonical.
var smallOrder = []string{
	"0100000000000000000000000000000000000000000000000000000000000000",
	"ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0000000000000000000000000000000000000000000000000000000000000080",
	"c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a",
	"c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac03fa",
	"26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05",
	"26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc85",
	"0100000000000000000000000000000000000000000000000000000000000080",
	"ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff",
	"edffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
	"edffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff",
	"eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
	"eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff",
}

func must[Value any](value Value, err error) Value {
	if err != nil {
		panic(err)
	}
	return value
}

func scalarOf(text string) *edwards25519.Scalar {
	digest := sha512.Sum512([]byte(text))
	return must(edwards25519.NewScalar().SetUniformBytes(digest[:]))
}

// edgeCases returns transactions that ZIP 215 accepts though stricter verifiers do not, and ones that it refuses.
func edgeCases(network Hash) (good, bad []Transaction) {
	var encodings [][]byte
	for _, text := range smallOrder {
		encodings = append(encodings, must(hex.DecodeString(text)))
	}
	// With s = 0, any pair of points of small order signs anything.
	for _, key := range encodings {
		for _, r := range encodings {
			good = append(good, Transaction{From: Address(key), Signature: Signature(slices.Concat(r, make([]byte, 32)))})
		}
	}
	// An ordinary key and R, each with a point of small order added, verify only with the cofactor.
	for i, encoding := range encodings[:8] {
		mixed := func(s *edwards25519.Scalar, small []byte) []byte {
			point := new(edwards25519.Point).ScalarBaseMult(s)
			return point.Add(point, must(new(edwards25519.Point).SetBytes(small))).Bytes()
		}
		secret, nonce := scalarOf("secret"), scalarOf(fmt.Sprint("nonce", i))
		tx, r := Transaction{From: Address(mixed(secret, encoding))}, mixed(nonce, encodings[7-i])
		k := scalarOf(string(slices.Concat(r, tx.From[:], tx.message(network))))
		tx.Signature = Signature(slices.Concat(r, k.MultiplyAdd(k, secret, nonce).Bytes()))
		good = append(good, tx)
	}

	ordinary := Transaction{Amount: 1}.Sign(DevKey(), network)
	changed := func(change func(*Transaction)) Transaction {
		tx := ordinary
		change(&tx)
		return tx
	}
	order, _ := new(big.Int).SetString("1000000000000000000000000000000014def9dea2f79cd65812631a5cf5d3ed", 16)
	notAPoint := [32]byte{2}
	return append(good, ordinary), []Transaction{
		changed(func(tx *Transaction) { // s plus the group's order satisfies the equation, but is not canonical
			s := tx.Signature[32:]
			slices.Reverse(s)
			new(big.Int).Add(new(big.Int).SetBytes(s), order).FillBytes(s)
			slices.Reverse(s)
		}),
		changed(func(tx *Transaction) { tx.From = notAPoint }),
		changed(func(tx *Transaction) { copy(tx.Signature[:], notAPoint[:]) }),
		changed(func(tx *Transaction) { tx.Signature[63] |= 0x80 }),
		changed(func(tx *Transaction) { tx.Amount++ }),
		changed(func(tx *Transaction) { tx.From, tx.Signature = Address(encodings[0]), Signature{32: 1} }),
		Transaction{}.Sign(DevKey(), Hash{1}),
		Transaction{Data: make([]byte, MaxDataSize+1)}.Sign(DevKey(), network),
	}
}

func pointersTo(txs ...Transaction) (pointers []*Transaction) {
	for i := range txs {
		pointers = append(pointers, &txs[i])
	}
	return pointers
}

func TestABatchAcceptsExactlyWhatSingleVerificationDoes(t *testing.T) {
	n := &Network{}
	good, bad := edgeCases(n.ID())
	for i, tx := range good {
		if err := tx.check(n.ID()); err != nil || !passTogether(pointersTo(tx, good[len(good)-1]), n.ID()) {
			t.Errorf("good case %d is refused, in a batch if not alone: %v", i, err)
		}
	}
	if !passTogether(pointersTo(good...), n.ID()) {
		t.Error("the good cases do not pass together")
	}
	random := rand.New(rand.NewPCG(2, 15))
	for i, tx := range bad {
		alone := tx.check(n.ID())
		txs := slices.Clone(good[len(good)-20:])
		at := random.IntN(len(txs))
		txs[at] = tx
		if alone == nil || passTogether(pointersTo(txs...), n.ID()) {
			t.Errorf("bad case %d is accepted, in a batch if not alone: %v", i, alone)
		}
		if index, err := n.checkSignatures(txs); index != at || err == nil || err.Error() != alone.Error() {
			t.Errorf("bad case %d is at %d, and was found at %d: %v", i, at, index, err)
		}
	}
}

// Without their random weights, the errors of these two signatures would cancel.
func TestBadSignaturesCannotCancelInABatch(t *testing.T) {
	n := &Network{}
	txs := []Transaction{Transaction{}.Sign(DevKey(), n.ID()), Transaction{Sequence: 1}.Sign(DevKey(), n.ID())}
	offset := scalarOf("offset")
	for i := range txs {
		s := must(edwards25519.NewScalar().SetCanonicalBytes(txs[i].Signature[32:]))
		copy(txs[i].Signature[32:], s.Add(s, offset).Bytes())
		offset.Negate(offset)
	}
	for i, err := range n.checkEachSignature(txs) {
		if !errors.Is(err, ErrSignature) {
			t.Errorf("signature %d: %v", i, err)
		}
	}
}

func TestOnlyGoodSignaturesAreRemembered(t *testing.T) {
	c := &Chain{network: &Network{}, pool: mempool.New(poolLimit, func(*pooled) {})}
	good, bad := edgeCases(c.network.ID())
	all := newBody(slices.Concat(good, bad[:len(bad)-1]))
	for range 2 {
		for i, err := range c.verifyEach(all.txs, all.ids) {
			if isGood := i < len(good); (err == nil) != isGood || c.verified.has(all.ids[i]) != isGood {
				t.Fatalf("case %d: %v", i, err)
			}
		}
		// Several bad cases differ from a remembered transaction only in their signatures.
		err := c.checkTransactions(Header{TxRoot: merkleRoot(all.ids)}, all)
		if want := fmt.Sprintf("transaction %d: %v", len(good), ErrSignature); err == nil || err.Error() != want {
			t.Fatalf("a block of them all gives %v", err)
		}
	}
}
