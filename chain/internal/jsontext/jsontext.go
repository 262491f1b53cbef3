// Package jsontext reads the versioned JSON files that people edit and move
// between machines. It forgives how a file was saved, is strict about what it
// says, and names the line of every mistake.
package jsontext

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/errors"
)

const (
	versionField = "version"
	maxDepth     = 8
	maxValues    = 8192
)

// Object is a JSON object whose members remember their lines.
type Object struct{ Members []Member }

// Member is one name of an object, with its value.
type Member struct {
	Name   string
	Line   int
	Value  json.RawMessage
	Object Object // the members of an object, or the nameless items of a list
}

// Parse reads a file that holds one object, in any form that clean accepts. It
// refuses a name that an object repeats, at any depth, and a version other than the given one.
func Parse(file []byte, version int) (Object, error) {
	text, err := clean(file)
	if err != nil {
		return Object{}, err
	}
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return Object{}, errors.New("it is not a JSON object")
	}
	if err := checkEncoding(text); err != nil {
		return Object{}, err
	}
	p := &parser{text: text, decoder: json.NewDecoder(bytes.NewReader(text)), line: 1}
	p.decoder.UseNumber()
	object, err := p.value(0)
	if errors.IsAny(err, io.EOF, io.ErrUnexpectedEOF) {
		return Object{}, errors.Newf("line %d: the file ends in the middle of its JSON", p.currentLine())
	} else if errors.As(err, new(*json.SyntaxError)) {
		return Object{}, errors.Newf("line %d: broken JSON: %v", p.currentLine(), err)
	} else if err != nil {
		return Object{}, err
	}
	if _, err := p.decoder.Token(); !errors.Is(err, io.EOF) {
		return Object{}, errors.Newf("line %d: text follows the closing brace", p.currentLine())
	}
	return object, object.checkVersion(version)
}

// versionNumber matches 1, and also "1" and 1.0, which other tools make of it.
var versionNumber = regexp.MustCompile(`^"?(\d{1,9})(\.0+)?"?$`)

// checkVersion also rewrites the version in plain digits, for Decode.
func (o Object) checkVersion(version int) error {
	i := slices.IndexFunc(o.Members, func(m Member) bool { return m.Name == versionField })
	if i < 0 {
		return o.Errorf(versionField, "is missing")
	}
	member, stated := &o.Members[i], 0
	if match := versionNumber.FindSubmatch(member.Value); match != nil {
		stated, _ = strconv.Atoi(string(match[1])) // Nine digits always fit.
	}
	switch {
	case stated > version:
		return errors.WithHint(member.Errorf("is %d, and this build reads version %d", stated, version),
			"If a newer agnode wrote the file, upgrade this one.")
	case stated < version:
		return member.Errorf("is %.20s, and must be the whole number %d", member.Value, version)
	}
	member.Value = strconv.AppendInt(nil, int64(version), 10)
	return nil
}

// Member returns the member with that name, or one with no value.
func (o Object) Member(name string) Member {
	if i := slices.IndexFunc(o.Members, func(m Member) bool { return m.Name == name }); i >= 0 {
		return o.Members[i]
	}
	return Member{Name: name}
}

// Errorf returns an error about the named member.
func (o Object) Errorf(name, format string, args ...any) error {
	return o.Member(name).Errorf(format, args...)
}

// Errorf returns an error that names the member and its line.
func (m Member) Errorf(format string, args ...any) error {
	place := ""
	if m.Line > 0 {
		place = fmt.Sprintf("line %d: ", m.Line)
	}
	return errors.Newf("%sfield %.80q "+format, append([]any{place, m.Name}, args...)...)
}

// Decode fills the struct that target points to. Every field must be present,
// and no other member may be but the version.
func (o Object) Decode(target any) error {
	fields := reflect.ValueOf(target).Elem()
	var known []string
	var missing error
	for _, field := range reflect.VisibleFields(fields.Type()) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		known = append(known, name)
		member := o.Member(name)
		if member.Value == nil {
			missing = cmp.Or(missing, member.Errorf("is missing"))
			continue
		}
		if err := member.Decode(fields.FieldByIndex(field.Index).Addr().Interface()); err != nil {
			return err
		}
	}
	// A misspelt name is both unknown and missing, and only the first has a line.
	for _, member := range o.Members {
		if member.Name != versionField && !slices.Contains(known, member.Name) {
			return errors.WithHintf(member.Errorf("is unknown"), "The fields are %s.", strings.Join(known, ", "))
		}
	}
	return missing
}

// Decode fills what target points to with the member's value.
func (m Member) Decode(target any) error {
	if string(m.Value) == "null" {
		return m.Errorf("must not be null")
	}
	if reflect.TypeOf(target).Elem().Kind() == reflect.Struct && m.Value[0] == '{' {
		return m.Object.Decode(target)
	}
	if list := reflect.ValueOf(target).Elem(); list.Kind() == reflect.Slice && m.Value[0] == '[' {
		list.Set(reflect.MakeSlice(list.Type(), len(m.Object.Members), len(m.Object.Members)))
		for i, item := range m.Object.Members {
			item.Name = m.Name
			if err := item.Decode(list.Index(i).Addr().Interface()); err != nil {
				return err
			}
		}
		return nil
	}
	if table := reflect.ValueOf(target).Elem(); table.Kind() == reflect.Map && m.Value[0] == '{' {
		return m.Object.decodeMap(table)
	}
	// A 64-bit number may come in quotes, because JavaScript would round it otherwise.
	if _, wide := target.(*uint64); wide && quotedDigits.Match(m.Value) {
		m.Value = m.Value[1 : len(m.Value)-1]
	}
	err := json.Unmarshal(m.Value, target)
	if mismatch := new(*json.UnmarshalTypeError); errors.As(err, mismatch) {
		return m.Errorf("must be %s", describe((*mismatch).Type))
	} else if err != nil {
		return m.Errorf("is wrong: %w", err)
	}
	return nil
}

var quotedDigits = regexp.MustCompile(`^"(0|[1-9]\d*)"$`)

// decodeMap fills a map whose keys are read from text.
func (o Object) decodeMap(table reflect.Value) error {
	table.Set(reflect.MakeMap(table.Type()))
	for _, member := range o.Members {
		key, value := reflect.New(table.Type().Key()), reflect.New(table.Type().Elem())
		name := Member{Name: member.Name, Line: member.Line}
		name.Value, _ = json.Marshal(member.Name) // A string always marshals.
		if err := cmp.Or(name.Decode(key.Interface()), member.Decode(value.Interface())); err != nil {
			return err
		}
		table.SetMapIndex(key.Elem(), value.Elem())
	}
	return nil
}

func describe(t reflect.Type) string {
	switch zero := reflect.Zero(t); {
	case zero.CanUint():
		return fmt.Sprintf("a whole number from 0 to %d, in plain digits", uint64(1)<<t.Bits()-1)
	case zero.CanInt():
		return "a whole number, in plain digits"
	case t.Kind() == reflect.Bool:
		return "true or false"
	case t.Kind() == reflect.Map || t.Kind() == reflect.Struct:
		return "an object"
	case t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8:
		return "a list"
	}
	return "text in quotes"
}
