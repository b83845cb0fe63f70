// Package doctor looks for what keeps a router from working, in its host and in its
// daemon's state, and gives a remedy for each thing that it finds.
package doctor

import (
	"fmt"
	"slices"
)

// Level is how much a finding matters.
type Level string

// The levels.
const (
	OK      Level = "ok"
	Warning Level = "warning"
	Problem Level = "problem"
)

// A Finding is the result of a check. Unless it is OK, it has a remedy.
type Finding struct {
	Level  Level  `json:"level"`
	Check  string `json:"check"`
	Text   string `json:"text"`
	Remedy string `json:"remedy,omitempty"`
}

// A Report is a list of findings.
type Report []Finding

// Count returns the number of findings at a level.
func (r Report) Count(level Level) (n int) {
	for _, f := range r {
		if f.Level == level {
			n++
		}
	}
	return n
}

func (r *Report) add(level Level, check, text, remedy string) {
	if f := (Finding{level, check, text, remedy}); !slices.Contains(*r, f) {
		*r = append(*r, f)
	}
}

// pass records that a check is passed, unless it has found something.
func (r *Report) pass(check, format string, args ...any) {
	if !slices.ContainsFunc(*r, func(f Finding) bool { return f.Check == check }) {
		r.add(OK, check, fmt.Sprintf(format, args...), "")
	}
}
