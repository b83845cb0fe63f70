package terminal

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestSafeLeavesNothingThatATerminalActsOn(t *testing.T) {
	for text, want := range map[string]string{
		"r1.example.net":       "r1.example.net",
		"Zürich 東京":            "Zürich 東京",
		"\x1b[2Jr1":            `\u001b[2Jr1`,
		"r1\r\nr2\tFULL":       `r1\u000d\u000ar2\u0009FULL`,
		"\u009b31m\x7f":        `\u009b31m\u007f`,
		"abc\u202edef\u2028":   `abc\u202edef\u2028`,
		"\x9b":                 `\ufffd`,
		"hidden\U000e0041tags": `hidden\udb40\udc41tags`,
	} {
		if got := Safe(text); got != want {
			t.Errorf("Safe(%q) = %s, want %s", text, got, want)
		}
	}
}

func printed(write func(*Printer)) string {
	var out strings.Builder
	p := NewPrinter(&out)
	write(p)
	_ = p.Flush()
	return out.String()
}

func TestJSONIsSafeAndMeansTheSame(t *testing.T) {
	const name = "\u009b\u202e\U000e0041"
	text := printed(func(p *Printer) { _ = p.JSON([]byte(`"` + name + `"`)) })
	var got string
	if err := json.Unmarshal([]byte(text), &got); err != nil || got != name || strings.ContainsAny(text, name) {
		t.Errorf("%q reads back as %q, %v", text, got, err)
	}
}

func TestTableAlignsByWidthAndLeavesOutEmptyColumns(t *testing.T) {
	got := printed(func(p *Printer) {
		p.Table([]string{"NAME", "UNUSED", "STATE", "REASON"}, [][]string{{"東京駅", "", "FULL", ""}, {"", "", "", "a\nb"}, {"r1"}})
	})
	want := "NAME    STATE  REASON\n東京駅  FULL\n-       -      a\\u000ab\nr1\n"
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
