// Package printable keeps names fit for a log, a protobuf string or a terminal.
// Those from users are checked, and those from the network or the host are escaped.
package printable

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Is reports whether s is valid UTF-8 with only printable characters.
func Is(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsPrint(r) })
}

// Escape returns s if it is printable, and otherwise s with Go's escapes, which lose no octet.
func Escape(s string) string {
	if Is(s) {
		return s
	}
	quoted := strconv.Quote(s)
	return quoted[1 : len(quoted)-1]
}
