// Package terminal writes lines, tables and JSON in which no text, wherever it
// came from, can move the cursor, start a line or reorder what is shown.
package terminal

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Safe replaces each character that is not graphic with an escape such as \u001b,
// which JSON and quoted YAML read back as the character.
func Safe(s string) string {
	unsafe := func(r rune) bool { return r == utf8.RuneError || !unicode.IsGraphic(r) }
	if plain(s) || !strings.ContainsFunc(s, unsafe) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if !unsafe(r) {
			b.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&b, `\u%04x`, unit)
		}
	}
	return b.String()
}

// plain reports whether text is printable ASCII, as nearly all is.
func plain(s string) bool {
	for i := range len(s) {
		if s[i] < ' ' || s[i] > '~' {
			return false
		}
	}
	return true
}

// Width returns the number of columns that safe text takes.
func Width(s string) int {
	n := 0
	for _, r := range s {
		if r < utf8.RuneSelf {
			n++
		} else if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			n += 2
		} else if !unicode.In(r, unicode.Mn, unicode.Me) {
			n++
		}
	}
	return n
}

// Count returns a number with its noun: "1 route", "2 routes".
func Count[N ~int | ~uint32 | ~uint64](n N, noun string) string {
	if n != 1 {
		noun = Plural(noun)
	}
	return fmt.Sprint(n, " ", noun)
}

// Plural returns the plural of a noun.
func Plural(noun string) string {
	switch {
	case strings.HasSuffix(noun, "x"):
		return noun + "es"
	case strings.HasSuffix(noun, "cy"):
		return strings.TrimSuffix(noun, "y") + "ies"
	}
	return noun + "s"
}

// A Printer buffers safe output. An error in writing is kept for Flush.
type Printer struct{ w *bufio.Writer }

// NewPrinter returns a Printer that writes to w.
func NewPrinter(w io.Writer) *Printer { return &Printer{bufio.NewWriterSize(w, 64<<10)} }

// Linef writes exactly one line.
func (p *Printer) Linef(format string, args ...any) {
	_, _ = p.w.WriteString(strings.TrimRight(Safe(fmt.Sprintf(format, args...)), " ") + "\n")
}

// Document writes text whose line breaks are to be trusted.
func (p *Printer) Document(text string) {
	for line := range strings.Lines(text) {
		p.Linef("%s", strings.TrimSuffix(line, "\n"))
	}
}

// JSON writes a JSON text, indented.
func (p *Printer) JSON(text []byte) error {
	var indented bytes.Buffer
	if err := json.Indent(&indented, text, "", "  "); err != nil {
		return err
	}
	p.Document(indented.String())
	return nil
}

// Flush writes what is buffered.
func (p *Printer) Flush() error { return p.w.Flush() }

// maxColumn keeps one long cell from widening every row.
const maxColumn = 56

// Table writes rows in aligned columns, under titles unless those are nil. A
// column with nothing in it is left out, and a gap under a title is a dash.
func (p *Printer) Table(titles []string, rows [][]string) {
	var widths []int
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], min(Width(Safe(cell)), maxColumn))
		}
	}
	gap := ""
	if titles != nil {
		titles, gap = titles[:min(len(titles), len(widths))], "-"
		for i, title := range titles {
			if widths[i] > 0 {
				widths[i] = max(widths[i], len(title))
			}
		}
		p.row(titles, widths, "")
	}
	for _, row := range rows {
		p.row(row, widths, gap)
	}
}

func (p *Printer) row(cells []string, widths []int, gap string) {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	line := p.w.AvailableBuffer()
	for i, cell := range cells {
		if widths[i] == 0 {
			continue
		}
		cell = Safe(cell)
		if cell == "" {
			cell = gap
		}
		line = append(append(line, cell...), strings.Repeat(" ", 2+max(0, widths[i]-Width(cell)))...)
	}
	_, _ = p.w.Write(append(bytes.TrimRight(line, " "), '\n'))
}
