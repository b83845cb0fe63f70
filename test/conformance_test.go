package test

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTheManualNamesRealTests(t *testing.T) {
	module, defined := os.DirFS(".."), map[string]bool{}
	definition := regexp.MustCompile(`(?m)^func (Test\w+)\(`)
	err := fs.WalkDir(module, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != "." && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case !strings.HasSuffix(path, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(module, path)
		for _, m := range definition.FindAllSubmatch(source, -1) {
			defined[string(m[1])] = true
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	pages, err := fs.Glob(module, "docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("no pages: %v", err)
	}
	for _, name := range pages {
		page, err := fs.ReadFile(module, name)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range regexp.MustCompile("(?:`|<!-- not run: )(Test[A-Z]\\w+)[` ]").FindAllSubmatch(page, -1) {
			if !defined[string(m[1])] {
				t.Errorf("%s: there is no %s", name, m[1])
			}
		}
	}
}
