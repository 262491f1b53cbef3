package jsontext

import (
	"bytes"
	"regexp"
	"unicode/utf8"

	"github.com/cockroachdb/errors"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// clean turns a file, as someone saved or pasted it, into plain JSON. It accepts
// what can have only one meaning: any form of Unicode, a Markdown fence, comments
// and trailing commas. Those become spaces, so every line keeps its number.
func clean(file []byte) ([]byte, error) {
	text := toUTF8(file)
	if opening := openingFence.FindIndex(text); opening != nil {
		blank(text[:opening[1]])
		if closing := closingFence.FindIndex(text); closing != nil {
			blank(text[closing[0]:])
		}
	}
	comma := -1 // where the last token is, if it is a comma that follows a value
	previous := byte(0)
	for _, match := range tokens.FindAllIndex(text, maxTokens) {
		at, token := match[0], text[match[0]:match[1]]
		switch {
		case bytes.HasPrefix(token, []byte("/*")) && (len(token) < 4 || !bytes.HasSuffix(token, []byte("*/"))):
			return nil, errors.WithHint(errors.Newf("line %d: a comment is never closed", lineAt(text, at)), "End it with */, or remove it.")
		case token[0] == '#' || bytes.HasPrefix(token, []byte("//")) || bytes.HasPrefix(token, []byte("/*")):
			blank(token)
			continue
		case bytes.HasPrefix(token, []byte("```")):
			return nil, errors.WithHint(errors.Newf("line %d: a Markdown fence (```) is not JSON", lineAt(text, at)),
				"Keep only the JSON between the fences.")
		case (token[0] == '}' || token[0] == ']') && comma >= 0:
			text[comma] = ' '
		}
		if comma = -1; token[0] == ',' && bytes.IndexByte([]byte("{[,:"), previous) < 0 {
			comma = at
		}
		previous = token[0]
	}
	return text, nil
}

// maxTokens is more than a file of maxValues values has, with a comment on each.
const maxTokens = 8 * maxValues

var (
	openingFence = regexp.MustCompile("^\\s*(```+|~~~+)[ \\t]*\\w*")
	closingFence = regexp.MustCompile("(```+|~~~+)\\s*$")
	// tokens matches a string, a comment, a fence, a word or a number, or else one character.
	tokens = regexp.MustCompile(`"(?:[^"\\\n]|\\.)*"|(?://|#)[^\r\n]*|(?s:/\*.*?(?:\*/|$))|` + "```" + `|\w+|\S`)
)

func blank(text []byte) {
	for i, b := range text {
		if b != '\n' {
			text[i] = ' '
		}
	}
}

func lineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

// toUTF8 returns a copy of the file in UTF-8, with no byte-order mark. Without a
// mark, UTF-16 and UTF-32 show in the zero bytes of the first character.
func toUTF8(file []byte) []byte {
	var start [4]byte
	copy(start[:], file)
	var from encoding.Encoding
	switch {
	case len(file) < len(start):
	case start[0] == 0 && start[1] == 0:
		from = utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case start[2] == 0 && start[3] == 0:
		from = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case start[0] == 0 || start[0] == 0xfe && start[1] == 0xff:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case start[1] == 0 || start[0] == 0xff && start[1] == 0xfe:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	if from != nil {
		if text, err := from.NewDecoder().Bytes(file); err == nil {
			return text
		}
	}
	return bytes.Clone(bytes.TrimPrefix(file, []byte("\ufeff")))
}

// checkEncoding refuses a legacy encoding, in which a byte above 127 could be any of several letters.
func checkEncoding(text []byte) error {
	for at := 0; at < len(text); {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			return errors.WithHint(errors.Newf("line %d: the file's encoding is not UTF-8 or UTF-16: it has the byte %#x", lineAt(text, at), text[at]),
				"Save the file as UTF-8.")
		}
		at += size
	}
	return nil
}
