package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// test/manual runs the commands in blocks. Those in sentences and tables often have placeholders, so only their names are checked.
func TestCommandsInTheManualsProseExist(t *testing.T) {
	pages, _ := filepath.Glob("../../../../docs/*.md")
	checked := 0
	for _, page := range append(pages, "../../../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range regexp.MustCompile("`(?:sudo )?segue ([a-z-][^`]*)`").FindAllStringSubmatch(string(text), -1) {
			checked++
			cmd, rest, err := Command().Find(strings.Fields(m[1]))
			if err == nil && cmd.HasSubCommands() && len(rest) > 0 && regexp.MustCompile(`^[a-z]`).MatchString(rest[0]) {
				t.Errorf("%s: %s: there is no command %q", filepath.Base(page), m[0], rest[0])
			}
			if err != nil {
				t.Errorf("%s: %s: %v", filepath.Base(page), m[0], err)
				continue
			}
			for _, flag := range regexp.MustCompile(`(?:^| )--([\w-]+)`).FindAllStringSubmatch(m[1], -1) {
				if cmd.Flag(flag[1]) == nil && flag[1] != "help" {
					t.Errorf("%s: %s: there is no flag --%s", filepath.Base(page), m[0], flag[1])
				}
			}
		}
	}
	if checked < 100 {
		t.Errorf("only %d commands were checked", checked)
	}
}
