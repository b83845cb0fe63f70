package configfile

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// outline shows a value with the line of each member.
func outline(v Value) string {
	var parts []string
	for _, item := range v.Items {
		if v.Kind == Object {
			parts = append(parts, fmt.Sprintf("%s@%d=%s", item.Name, item.Line, outline(item)))
		} else {
			parts = append(parts, outline(item))
		}
	}
	return [...]string{"null", v.Text, "{" + strings.Join(parts, " ") + "}", "[" + strings.Join(parts, " ") + "]"}[v.Kind]
}

func TestEveryWayOfSavingReadsAlike(t *testing.T) {
	const want = "{name@2=Zürich list@3=[1 true null]}"
	encodings := map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with mark": unicode.UTF8BOM,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16LE with mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16BE with mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE with mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	}
	for _, text := range []string{"{\n\t\"name\": \"Zürich\",\n\t\"list\": [1, true, null]}\n", "---\nname: Zürich\nlist: [1, true, ~]\n"} {
		for name, e := range encodings {
			for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
				data, _ := e.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", lineEnd)))
				if v, err := Parse(data); err != nil || outline(v) != want {
					t.Errorf("%q in %s with %q: got %s, %v", text, name, lineEnd, outline(v), err)
				}
			}
		}
	}
}

func TestYAMLGuessesNothing(t *testing.T) {
	for text, want := range map[string]string{
		"a: 0123":                               "{a@1=0123}",
		"a: [no, 1e3, 1.10, 12:30]":             "{a@1=[no 1e3 1.10 12:30]}",
		"a: 18446744073709551615":               "{a@1=18446744073709551615}",
		"{a: 1}":                                "{a@1=1}",
		"{}":                                    "{}",
		"a: 1\n---\n":                           "{a@1=1}",
		"a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}": "{a@1={p@1=1 q@1=2} b@2={q@2=3 p@1=1}}",
	} {
		if v, err := Parse([]byte(text)); err != nil || outline(v) != want {
			t.Errorf("%q: got %s, %v; want %s", text, outline(v), err, want)
		}
	}
}

func TestRefusalsGiveTheLineAndTheCause(t *testing.T) {
	laughs := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := range 8 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 10))
	}
	for text, want := range map[string]string{
		"{\"a\": 1,\n\"a\": 2}":   `line 2: duplicate key "a", first given on line 1`,
		"a: 1\nb: 2\na: 3":        `line 3: duplicate key "a", first given on line 1`,
		"{\"a\": 1,\n\n}":         "line 1: not valid JSON: a comma with nothing after it",
		"{\"a\": 1\n\"b\": 2}":    "line 2: not valid JSON",
		"{\"a\": 1}\n{\"a\": 2}":  "line 2: not valid JSON",
		"{\"a\":\n[1":             "line 2: not valid JSON: unexpected end",
		"a:\n\tb: 1":              "line 2: not valid YAML: indented with a tab",
		"```yaml\na: 1\n```":      "line 1: a Markdown fence",
		"// note\n{\n\"a\": 1}":   "line 1: JSON has no comments",
		"a:\n  b:\u00a01\n  c: 2": "line 2: a no-break space",
		"a: 1\n---\nb: 2":         "line 3: a second YAML document",
		"a: 1\nb: Z\xfcrich":      "line 2: the text is not UTF-8",
		"# nothing\n":             "the file is empty",
		"":                        "the file is empty",
		"key: *hunter2":           "an alias with no anchor",
		"key: !hunter2":           "line 1: YAML tags are not supported",
		"a: &a [*a]":              "nested more than 64 deep",
		laughs:                    "more than 500000 values",
		`{"a":` + strings.Repeat("[", 99) + strings.Repeat("]", 99) + "}": "nested more than 64 deep",
		strings.Repeat(" ", MaxSize+1):                                    "larger than 16 MiB",
	} {
		_, err := Parse([]byte(text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
}

func TestALimitIsEnforcedBeforeTheMemoryIsSpent(t *testing.T) {
	fill := func(start, unit string) []byte {
		return []byte(start + strings.Repeat(unit, (MaxSize-len(start))/len(unit)))
	}
	for _, data := range [][]byte{
		fill("a: [", "1,"), fill("", "- 1\n"), fill("", "-\n"), fill("", "a:\n"), fill("", "?\n"), fill("a: {", "a,"),
		fill("", "-\u0085"), fill("a: 1\n", "#\n\n"),
		[]byte("%TAG ! " + strings.Repeat("x", 1<<20) + "\n---\n" + strings.Repeat("- !a 1\n", 200)),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Parse(data)
		runtime.ReadMemStats(&after)
		if spent := after.TotalAlloc - before.TotalAlloc; err == nil || spent > 3*MaxSize {
			t.Errorf("%.16q: got %v after %d MB", data, err, spent>>20)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{`{"a": [1, "b", null]}`, "a: &x {b: c}\nd: {<<: [*x]}", "\xff\xfea\x00:\x00", `{"a": 1,]`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if v, err := Parse(data); err == nil && v.Kind == Null {
			t.Error("a document with nothing in it was accepted")
		}
	})
}
