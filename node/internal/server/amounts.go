package server

import (
	"bytes"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/agnode/agnode/node/api"
)

// Amounts go up to 2⁶⁴−1, but JavaScript and jq read every JSON number as a
// float, which is exact only up to 2⁵³. With ?amounts=string an answer spells its
// amounts as strings of digits, and a request may always do so. The Go types
// know only numbers, so the text is rewritten on its way in and out.

// amountFields are the fields that hold an amount, wherever they appear. A test
// keeps the list the same as the fields that openapi.yaml marks as amounts.
var amountFields = []string{"amount", "balance", "balance_before", "fee", "incoming", "reward", "spendable"}

// fundsField holds an object in which every value is an amount.
const fundsField = "funds"

// wantsStringAmounts reads a request's amounts parameter.
func wantsStringAmounts(r *http.Request) (bool, error) {
	switch form := r.URL.Query().Get("amounts"); form {
	case "", "number":
		return false, nil
	case "string":
		return true, nil
	default:
		return false, refusal(api.CodeBadRequest, "Use amounts=string, or amounts=number, which is the default.", "amounts cannot be written as %.40q", form)
	}
}

// jsonAnswer serves a JSON text, with its amounts in the form that the request asks for.
func jsonAnswer(r *http.Request, text []byte) reply {
	if asStrings, _ := wantsStringAmounts(r); asStrings { // a wrong value was refused before the handler ran
		text = quoteAmounts(text)
	}
	return document("application/json", text)
}

func quoteAmounts(text []byte) []byte {
	return rewriteFields(text, amountFields, func(value json.Token) []byte {
		if number, ok := value.(json.Number); ok {
			return []byte(`"` + number + `"`)
		}
		return nil
	})
}

// unquoteAmounts turns strings of digits into numbers, and leaves other strings
// for the decoder to refuse. It accepts a sequence number in that form too, since
// a program that keeps amounts as big integers tends to keep it as one.
func unquoteAmounts(text []byte) []byte {
	return rewriteFields(text, append([]string{"sequence"}, amountFields...), func(value json.Token) []byte {
		digits, _ := value.(string)
		if digits == "" || len(bytes.Trim([]byte(digits), "0123456789")) > 0 {
			return nil
		}
		// JSON allows no leading zeros.
		return append(bytes.TrimLeft([]byte(digits[:len(digits)-1]), "0"), digits[len(digits)-1])
	})
}

// rewriteFields offers rewrite the plain value of each named field and of each
// member of the funds. A nil result keeps the value. All else is copied byte for
// byte, and so is the rest of a text that turns out not to be JSON.
func rewriteFields(text []byte, fields []string, rewrite func(value json.Token) []byte) []byte {
	// level is an object or a list that the decoder is inside of.
	type level struct {
		isObject, isFunds bool
		name              string // of the member whose value comes next
		named             bool   // whether that name has been read
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	var result []byte
	copied := 0
	for levels := []level{{}}; ; {
		start := int(decoder.InputOffset())
		token, err := decoder.Token()
		if err != nil {
			return append(result, text[copied:]...)
		}
		inner := &levels[len(levels)-1]
		switch name, isString := token.(string); {
		case token == json.Delim('}') || token == json.Delim(']'):
			levels = levels[:len(levels)-1]
		case inner.isObject && !inner.named && isString:
			inner.name, inner.named = name, true
		case token == json.Delim('{') || token == json.Delim('['):
			isObject := token == json.Delim('{')
			inner.named = false
			levels = append(levels, level{isObject: isObject, isFunds: isObject && inner.name == fundsField})
		default:
			if inner.named = false; !inner.isFunds && !slices.Contains(fields, inner.name) {
				continue
			}
			if value := rewrite(token); value != nil {
				end := int(decoder.InputOffset())
				start = end - len(bytes.TrimLeft(text[start:end], ": \t\r\n"))
				result, copied = append(append(result, text[copied:start]...), value...), end
			}
		}
	}
}
