package labtest

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// HasLines returns an error unless out has these lines, in order. The spaces between
// words do not count, * stands for any word, and ... for any text.
func HasLines(out string, lines ...string) error {
	rest := strings.Split(out, "\n")
	for _, want := range lines {
		pattern := strings.NewReplacer(`\.\.\.`, ".*", `\*`, `\S+`).Replace(regexp.QuoteMeta(strings.Join(strings.Fields(want), " ")))
		matches := regexp.MustCompile("^" + pattern + "$").MatchString
		i := slices.IndexFunc(rest, func(line string) bool { return matches(strings.Join(strings.Fields(line), " ")) })
		if i < 0 {
			return fmt.Errorf("the line %q is missing or out of order in:\n%s", want, out)
		}
		rest = rest[i+1:]
	}
	return nil
}
