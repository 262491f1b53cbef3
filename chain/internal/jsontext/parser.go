package jsontext

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/cockroachdb/errors"
)

// parser walks JSON token by token, which is the only way to see repeated names.
type parser struct {
	text    []byte
	decoder *json.Decoder
	line    int   // the line that holds…
	counted int64 // …this offset
	values  int
}

func (p *parser) currentLine() int {
	offset := p.decoder.InputOffset()
	p.line += bytes.Count(p.text[p.counted:offset], []byte("\n"))
	p.counted = offset
	return p.line
}

// value reads the next value, and returns its members if it has any.
func (p *parser) value(depth int) (Object, error) {
	token, err := p.decoder.Token()
	opener, nested := token.(json.Delim)
	if err != nil || !nested {
		return Object{}, err
	}
	if depth == maxDepth {
		return Object{}, errors.Newf("line %d: the JSON is nested too deeply", p.currentLine())
	}
	var object Object
	lines := map[string]int{}
	for p.decoder.More() {
		member, err := p.member(depth, opener == '{')
		if err != nil {
			return Object{}, err
		}
		folded := strings.ToUpper(member.Name) // encoding/json ignores the case of names
		if first, repeated := lines[folded]; repeated && opener == '{' {
			return Object{}, errors.WithHint(member.Errorf("repeats line %d", first), "Keep one of the two.")
		}
		lines[folded] = member.Line
		object.Members = append(object.Members, member)
	}
	_, err = p.decoder.Token()
	return object, err
}

func (p *parser) member(depth int, named bool) (member Member, err error) {
	if p.values++; p.values > maxValues {
		return member, errors.Newf("line %d: the JSON has more than %d values", p.currentLine(), maxValues)
	}
	if named {
		token, err := p.decoder.Token()
		if err != nil {
			return member, err
		}
		member.Name, _ = token.(string) // the decoder allows nothing else here
	}
	member.Line = p.currentLine()
	start := p.decoder.InputOffset()
	if member.Object, err = p.value(depth + 1); err != nil {
		return member, err
	}
	member.Value = bytes.TrimLeft(p.text[start:p.decoder.InputOffset()], ":, \t\r\n")
	return member, nil
}
