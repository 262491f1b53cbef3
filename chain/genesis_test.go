package chain_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

// savedAs returns a file as editors and shells may save it.
func savedAs(t *testing.T, file []byte) map[string][]byte {
	t.Helper()
	crlf := bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n"))
	var compact bytes.Buffer
	check(t, json.Compact(&compact, file))
	variants := map[string][]byte{"BOM": append([]byte("\ufeff"), file...), "CRLF": crlf, "one line": compact.Bytes()}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			wide, err := unicode.UTF16(order, mark).NewEncoder().Bytes(crlf)
			check(t, err)
			variants[fmt.Sprint("UTF-16 ", order, mark)] = wide
		}
	}
	for _, order := range []utf32.Endianness{utf32.LittleEndian, utf32.BigEndian} {
		for _, mark := range []utf32.BOMPolicy{utf32.UseBOM, utf32.IgnoreBOM} {
			wide, err := utf32.UTF32(order, mark).NewEncoder().Bytes(file)
			check(t, err)
			variants[fmt.Sprint("UTF-32 ", order, mark)] = wide
		}
	}
	for name, change := range map[string][2]string{
		"a fence":           {`(?s).+`, "\n```json\n$0```\n"},
		"comments":          {`(?m),$`, `, // it's "so", }`},
		"a block comment":   {`^\{`, "/* caf\xe9\n { */ # first\n{"},
		"trailing commas":   {`([^\s{\[])(\n *[}\]])`, "$1, // last$2"},
		"a quoted version":  {`^(\{\s*"version": )1`, `$1"1"`},
		"version 1.0":       {`^(\{\s*"version": )1`, "${1}1.0"},
		"amounts in quotes": {`("(reward|amount|fee|agn\w+)": )(\d+)`, `$1"$3"`},
	} {
		variants[name] = regexp.MustCompile(change[0]).ReplaceAll(file, []byte(change[1]))
	}
	return variants
}

func TestGenesisMeansTheSameHoweverItIsSaved(t *testing.T) {
	want := chaintest.Network(t, func(g *chain.Genesis) { g.Name = `réseau <1> // "#,}` })
	file := want.Genesis().File()
	variants := savedAs(t, file)
	var fields map[string]json.RawMessage
	check(t, json.Unmarshal(file, &fields))
	reordered, err := json.Marshal(fields)
	check(t, err)
	variants["reordered"] = reordered
	variants["an address in capitals"] = bytes.Replace(file, []byte(bob.Address().String()), []byte(strings.ToUpper(bob.Address().String())), 1)
	for name, variant := range variants {
		if got, err := chain.ParseNetwork(variant); err != nil || got.ID() != want.ID() {
			t.Errorf("%s: another network, or %v", name, err)
		}
	}
}

func TestEveryGenesisParameterNamesTheNetwork(t *testing.T) {
	changes := []func(*chain.Genesis){
		func(*chain.Genesis) {},
		func(g *chain.Genesis) { g.Funds[alice.Address()]++ },
		func(g *chain.Genesis) { g.Funds[carol.Address()] = 0 },
	}
	for i := range reflect.TypeFor[chain.Genesis]().NumField() {
		changes = append(changes, func(g *chain.Genesis) {
			if field := reflect.ValueOf(g).Elem().Field(i); field.CanUint() {
				field.SetUint(field.Uint() + 1)
			} else if field.Kind() == reflect.String {
				field.SetString("other")
			} else {
				field.SetZero()
			}
		})
	}
	seen := map[chain.Hash]int{}
	for i, change := range changes {
		id := chaintest.Network(t, change).ID()
		if earlier, repeated := seen[id]; repeated {
			t.Errorf("changes %d and %d give one network", earlier, i)
		}
		seen[id] = i
	}
}

func TestGenesisMistakesNameTheirFieldAndLine(t *testing.T) {
	genesis := chaintest.Genesis()
	delete(genesis.Funds, bob.Address())
	file, address := string(genesis.File()), alice.Address().String()
	for _, c := range []struct{ old, new, want string }{
		{`"masks"`, `"mask"`, `line 5: field "mask" is unknown`},
		{`"masks"`, `"Masks"`, `line 5: field "Masks" is unknown`},
		{`"window": 32`, `"masks": 32`, `line 7: field "masks" repeats line 5`},
		{`"masks": 64`, `"masks": 15`, `line 5: field "masks" is 15, and must be from 16 to 65536`},
		{`"masks": 64`, `"masks": 4294967360`, `line 5: field "masks" must be a whole number`},
		{`"masks": 64`, `"masks": "64"`, `line 5: field "masks" must be a whole number`},
		{`"reward": 50`, `"reward": -1`, `line 11: field "reward" must be a whole number`},
		{`"reward": 50`, `"reward": 1.5`, `line 11: field "reward" must be a whole number`},
		{`"reward": 50`, `"reward": null`, `line 11: field "reward" must not be null`},
		{`"reward": 50`, `"reward": {}`, `line 11: field "reward" must be a whole number`},
		{`"reward": 50,`, ``, `field "reward" is missing`},
		{`"reward": 50,`, `"reward": 50`, `line 12: broken JSON`},
		{`"difficulty": 2`, `"difficulty": 0`, `line 8: field "difficulty" is 0`},
		{`"min_difficulty": 1`, `"min_difficulty": 3`, `line 9: field "min_difficulty" is 3, and must be from 1 to 2`},
		{`"block_time_ms": 1000`, `"block_time_ms": 0`, `line 6: field "block_time_ms" is 0`},
		{`"fixed": true`, `"fixed": 1`, `line 10: field "fixed" must be true or false`},
		{`"test"`, `"a\u001b[2J"`, `line 3: field "name" must be 1 to 64 bytes of printable text`},
		{`"test"`, "\"caf\xe9\"", `line 3: the file's encoding is not UTF-8 or UTF-16`},
		{`"window"`, `/* "window"`, `line 7: a comment is never closed`},
		{`{`, "Here it is:\n```json\n{", "line 2: a Markdown fence"},
		{`"window": 32,`, `"window": 32,,`, `line 7: broken JSON`},
		{`"version": 1`, `"version": 1.5`, `line 2: field "version" is 1.5, and must be the whole number 1`},
		{`"version": 1`, `"version": "one"`, `line 2: field "version" is "one", and must be the whole number 1`},
		{`"reward": 50`, `"reward": "0x32"`, `line 11: field "reward" must be a whole number`},
		{`"version": 1`, `"version": 2`, `line 2: field "version" is 2, and this build reads version 1`},
		{address, address[:60] + "7", `line 13: "` + address[:60] + `7" is not an address`},
		{`: 1000000`, `: 1, "` + address + `": 2`, `line 13: field "` + address + `" repeats line 13`},
		{`: 1000000`, `: 1e6`, `line 13: field "` + address + `" must be a whole number`},
		{`: 1000000`, `: 18446744073709551615, "` + bob.Address().String() + `": 1`, `line 12: field "funds" must add up to at most`},
		{"\n}\n", "\n}\n{}", `line 16: text follows the closing brace`},
		{"\n}\n", "", `the file ends in the middle`},
		{file, "", `not a JSON object`},
	} {
		_, err := chain.ParseGenesis([]byte(strings.Replace(file, c.old, c.new, 1)))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.30s → %s: got %v, want %s", c.old, c.new, err, c.want)
		}
	}
}

func TestKeyFile(t *testing.T) {
	key := chain.NewKey()
	for name, variant := range savedAs(t, key.File()) {
		if got, err := chain.ParseKey(variant); err != nil || got != key {
			t.Errorf("%s: another key, or %v", name, err)
		}
	}
	var fields struct{ Secret string }
	check(t, json.Unmarshal(key.File(), &fields))
	for _, secret := range []string{fields.Secret[:62], fields.Secret[1:] + "x", strings.Repeat("0", 64)} {
		_, err := chain.ParseKey(bytes.Replace(key.File(), []byte(fields.Secret), []byte(secret), 1))
		if err == nil || strings.Contains(err.Error(), secret[:16]) {
			t.Errorf("a damaged secret gave %v", err)
		}
	}
	if printed := fmt.Sprintf("%v %+v %s", key, key, key); printed != strings.TrimSpace(strings.Repeat("key of "+key.Address().String()+" ", 3)) {
		t.Errorf("a key prints as %s", printed)
	}
}

func TestEveryMistypedCharacterOfAnAddressIsCaught(t *testing.T) {
	text := alice.Address().String()
	if got, err := chain.ParseAddress(" " + strings.ToUpper(text) + "\r\n"); err != nil || got != alice.Address() {
		t.Fatalf("got %v, %v", got, err)
	}
	for at := range len(text) {
		for _, typed := range []string{"", "aa", "\n", "=", "0", "a", "b", "c", "7"} {
			if mistyped := text[:at] + typed + text[at+1:]; mistyped != text {
				if _, err := chain.ParseAddress(mistyped); err == nil {
					t.Fatalf("%q was accepted", mistyped)
				}
			}
		}
	}
}
