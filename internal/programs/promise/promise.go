// Package promise lets tests hold what users can name to the lists in
// test/testdata/promises, which only grow. `make promises` adds what is new.
package promise

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Hold fails unless today's names are exactly those of a list.
func Hold(t *testing.T, list string, today []string) {
	hold(t, list, today, func(string) bool { return true })
}

// HoldCommands does the same for one program's commands and flags.
func HoldCommands(t *testing.T, root *cobra.Command) {
	hold(t, "commands", commandNames(root), func(line string) bool { return strings.Fields(line)[0] == root.Name() })
}

func hold(t *testing.T, list string, today []string, concerns func(line string) bool) {
	file := find(t, filepath.Join("test", "testdata", "promises", list+".txt"))
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	for _, line := range without(promised, today) {
		if concerns(line) {
			t.Errorf("promised, and now gone or changed: %s", line)
		}
	}
	added := without(today, promised)
	if os.Getenv("SEGUE_PROMISE") != "" {
		all := slices.Compact(slices.Sorted(slices.Values(append(promised, added...))))
		if err := os.WriteFile(file, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if len(added) > 0 {
		t.Errorf("if these are meant to stay, run `make promises`:\n%s", strings.Join(added, "\n"))
	}
}

// find returns the path of a file of the repository, from any folder in it.
func find(t *testing.T, file string) string {
	dir, err := os.Getwd()
	for ; err == nil && dir != "/"; dir = filepath.Dir(dir) {
		if _, missing := os.Stat(filepath.Join(dir, file)); missing == nil {
			return filepath.Join(dir, file)
		}
	}
	t.Fatalf("%s is in no folder above this one (%v)", file, err)
	return ""
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

func commandNames(root *cobra.Command) (names []string) {
	var walk func(*cobra.Command)
	walk = func(c *cobra.Command) {
		for _, name := range append([]string{c.Name()}, c.Aliases...) {
			names = append(names, strings.TrimSuffix(c.CommandPath(), c.Name())+name)
		}
		c.LocalFlags().VisitAll(func(f *pflag.Flag) {
			names = append(names, fmt.Sprintf("%s --%s %s", c.CommandPath(), f.Name, f.Value.Type()))
			if f.Shorthand != "" {
				names = append(names, fmt.Sprintf("%s -%s is --%s", c.CommandPath(), f.Shorthand, f.Name))
			}
		})
		for _, sub := range c.Commands() {
			if !sub.Hidden {
				walk(sub)
			}
		}
	}
	walk(root)
	return names
}
