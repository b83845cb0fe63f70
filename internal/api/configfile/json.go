package configfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
)

// ParseJSON reads one JSON value in UTF-8.
func (b *Budget) ParseJSON(data []byte) (Value, error) {
	if len(data) > MaxSize {
		return Value{}, errTooLarge
	}
	if err := checkUTF8(data); err != nil {
		return Value{}, err
	}
	if !json.Valid(data) {
		return Value{}, syntaxError(data)
	}
	r := jsonReader{Budget: b, data: data, decoder: json.NewDecoder(bytes.NewReader(data)), line: 1}
	r.decoder.UseNumber()
	return r.value(0)
}

func syntaxError(data []byte) error {
	var raw json.RawMessage
	syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(data, &raw))
	if !ok {
		return &Error{Cause: "not valid JSON"}
	}
	cause := syntax.Error()
	before := data[:max(syntax.Offset-1, 0)]
	if i := strings.Index(cause, " in string"); i >= 0 {
		cause = "invalid character" + cause[i:] // it may be part of a secret
	} else if bytes.HasSuffix(bytes.TrimSpace(before), []byte(",")) && bytes.ContainsAny(data[len(before):syntax.Offset], "]}") {
		before, cause = bytes.TrimSpace(before), "a comma with nothing after it"
	}
	return &Error{1 + bytes.Count(before, []byte("\n")), "not valid JSON: " + cause}
}

// jsonReader turns valid JSON into values, counting lines as it goes.
type jsonReader struct {
	*Budget
	data    []byte
	decoder *json.Decoder
	offset  int64
	line    int
}

func (r *jsonReader) token() (json.Token, error) {
	token, err := r.decoder.Token()
	end := r.decoder.InputOffset()
	r.line += bytes.Count(r.data[r.offset:end], []byte("\n"))
	r.offset = end
	return token, err
}

func (r *jsonReader) value(depth int) (Value, error) {
	token, err := r.token()
	if err != nil {
		return Value{}, err
	}
	if err := r.spend(r.line, depth); err != nil {
		return Value{}, err
	}
	v := Value{Kind: Scalar, Line: r.line}
	switch token := token.(type) {
	case nil:
		v.Kind = Null
	case string:
		v.Text = token
	case json.Number:
		v.Text = token.String()
	case bool:
		v.Text = strconv.FormatBool(token)
	case json.Delim:
		v.Kind = Array
		if token == '{' {
			v.Kind = Object
		}
		v.Items, err = r.items(v.Kind, depth+1)
	}
	return v, err
}

func (r *jsonReader) items(of Kind, depth int) ([]Value, error) {
	var items []Value
	for r.decoder.More() {
		var name json.Token
		if of == Object {
			var err error
			name, err = r.token()
			if err != nil {
				return nil, err
			}
		}
		line := r.line
		item, err := r.value(depth)
		if err != nil {
			return nil, err
		}
		if name, ok := name.(string); ok {
			item.Name, item.Line = name, line
		}
		items = append(items, item)
	}
	if _, err := r.token(); err != nil || of == Array {
		return items, err
	}
	return items, checkUnique(items)
}
