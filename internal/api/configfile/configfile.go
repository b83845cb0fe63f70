// Package configfile reads JSON and YAML as people write and save them.
//
// It knows no schema. Every scalar stays the text that was written, so that
// 0123 or no means what the leaf's type says and not what YAML would guess.
package configfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// Limits on a document.
const (
	MaxSize  = 16 << 20
	MaxDepth = 64
	// MaxValues counts YAML's aliases once for each use.
	MaxValues = 500_000
)

// Kind is the shape of a value.
type Kind uint8

// The kinds.
const (
	Null Kind = iota
	Scalar
	Object
	Array
)

// String names the kind as an error message would.
func (k Kind) String() string {
	return [...]string{"nothing", "a single value", "an object", "a list"}[k]
}

// Value is a document or a part of one.
type Value struct {
	Kind Kind
	// Line counts from 1. For a member of an object it is the line of its name.
	Line int
	// Name is set for a member of an object.
	Name string
	Text string
	// Items are an object's members or an array's elements, in the order written.
	Items []Value
}

// Error says why a document cannot be read. It never quotes a value, which may be a secret.
type Error struct {
	// Line is zero if the fault has no one place.
	Line  int
	Cause string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.Cause
	}
	return fmt.Sprintf("line %d: %s", e.Line, e.Cause)
}

var errTooLarge = &Error{Cause: fmt.Sprintf("it is larger than %d MiB", MaxSize>>20)}

// Read returns a file's bytes, unless there are more than [MaxSize].
func Read(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, MaxSize+1))
	if len(data) > MaxSize {
		return nil, fmt.Errorf("%s: %w", name, errTooLarge)
	}
	return data, err
}

// Parse reads a JSON or YAML document in UTF-8, UTF-16 or UTF-32.
func Parse(data []byte) (Value, error) {
	if len(data) > MaxSize {
		return Value{}, errTooLarge
	}
	data, err := toUTF8(data)
	if err != nil {
		return Value{}, err
	}
	if looksLikeJSON(data) {
		return new(Budget).ParseJSON(data)
	}
	return parseYAML(data)
}

// looksLikeJSON tells JSON from YAML's flow style, whose names need no quotes.
func looksLikeJSON(data []byte) bool {
	rest, ok := bytes.CutPrefix(bytes.TrimSpace(data), []byte("{"))
	return ok && bytes.HasPrefix(bytes.TrimSpace(rest), []byte(`"`))
}

// Budget enforces the limits while a document is read. Documents that share one count as one.
type Budget struct{ values int }

// Exhausted reports whether a document has been refused for the number of values.
func (b *Budget) Exhausted() bool { return b.values > MaxValues }

func (b *Budget) spend(line, depth int) error {
	if depth > MaxDepth {
		return &Error{line, fmt.Sprintf("nested more than %d deep", MaxDepth)}
	}
	b.values++
	if b.values > MaxValues {
		return &Error{line, fmt.Sprintf("more than %d values", MaxValues)}
	}
	return nil
}

// checkUnique refuses an object that has a name twice.
func checkUnique(members []Value) error {
	lines := make(map[string]int, len(members))
	for _, m := range members {
		if first, ok := lines[m.Name]; ok {
			return &Error{m.Line, fmt.Sprintf("duplicate key %.64q, first given on line %d", m.Name, first)}
		}
		lines[m.Name] = m.Line
	}
	return nil
}
