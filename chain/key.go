package chain

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain/internal/jsontext"
)

const keyVersion = 1

// Key is an Ed25519 private key, held as its seed.
type Key struct{ seed [ed25519.SeedSize]byte }

// NewKey returns a random key.
func NewKey() (key Key) {
	rand.Read(key.seed[:])
	return key
}

// PublicDevKey returns a key that anyone can derive from its name. It is for
// devnets and tests, and must never hold anything of value.
func PublicDevKey(name string) Key { return Key{sha256.Sum256([]byte("agnode/key/" + name))} }

// DevKey returns the well-known key that the devnet's genesis funds.
func DevKey() Key { return PublicDevKey("dev") }

// Address returns the account that the key spends from.
func (k Key) Address() Address { return Address(k.Ed25519().Public().(ed25519.PublicKey)) }

// Ed25519 returns the key in the standard library's form.
func (k Key) Ed25519() ed25519.PrivateKey { return ed25519.NewKeyFromSeed(k.seed[:]) }

// String identifies the key without revealing its secret.
func (k Key) String() string { return "key of " + k.Address().String() }

// File returns the contents of a key file. They are secret.
func (k Key) File() []byte {
	return fmt.Appendf(nil, "{\n  \"version\": %d,\n  \"address\": \"%s\",\n  \"secret\": \"%x\"\n}\n", keyVersion, k.Address(), k.seed)
}

// ParseKey reads the contents of a key file. Its errors never quote the secret.
func ParseKey(file []byte) (Key, error) {
	var fields struct {
		Address Address `json:"address"`
		Secret  string  `json:"secret"`
	}
	object, err := jsontext.Parse(file, keyVersion)
	if err != nil {
		return Key{}, err
	}
	if err := object.Decode(&fields); err != nil {
		return Key{}, err
	}
	var key Key
	secret, err := hex.DecodeString(fields.Secret)
	if err != nil || len(secret) != len(key.seed) {
		return Key{}, object.Errorf("secret", "must be 64 hex digits")
	}
	if copy(key.seed[:], secret); key.Address() != fields.Address {
		return Key{}, errors.WithHint(object.Errorf("secret", "does not belong to the address beside it"),
			"The file is damaged; restore it from a copy.")
	}
	return key, nil
}
