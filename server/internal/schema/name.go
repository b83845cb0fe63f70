package schema

import (
	"fmt"
	"slices"
	"strings"
)

// isModule reports whether s could name one of the schema's modules, or be its
// YANG prefix. Clients disagree on which module a node from a grouping is in,
// and no two siblings share a name, so any of ours will do.
func isModule(s string) bool {
	return s == "segue" || strings.HasPrefix(s, "segue-") || strings.HasPrefix(s, "openconfig-") || strings.HasPrefix(s, "oc-")
}

// Unqualified returns a name without its module.
func Unqualified(name string) string {
	if module, rest, ok := strings.Cut(name, ":"); ok && isModule(module) {
		return rest
	}
	return name
}

// Lookup returns the child that a client means by name, which may have a
// module prefix. Its error suggests what else the client may have meant.
func (n *Node) Lookup(name string) (*Node, error) {
	bare := Unqualified(name)
	if i := slices.IndexFunc(n.named, func(c *Node) bool { return c.Name == bare }); i >= 0 {
		return n.named[i], nil
	}
	if n.Unsupported {
		return nil, fmt.Errorf("%.64q is not supported: Segue has no %s", name, n.Name)
	}
	var names []string
	secret := false
	for _, c := range n.Children {
		names = append(names, c.Name)
		secret = secret || c.Secret
	}
	if guess := nearest(bare, names); guess != "" {
		return nil, fmt.Errorf("%.64q is unknown: did you mean %q?", name, guess)
	}
	if secret {
		// In YAML's flow style, what follows a comma in a secret reads as a name.
		return nil, fmt.Errorf("an unknown name: here are %s; put a secret in quotes", strings.Join(names, ", "))
	}
	for _, c := range n.Children {
		if c.Child(bare) != nil {
			return nil, fmt.Errorf("%.64q is unknown here: did you mean %q?", name, c.Name+"/"+bare)
		}
	}
	if len(names) == 0 {
		return nil, fmt.Errorf("%.64q is unknown: %s has nothing below it", name, n.Name)
	}
	return nil, fmt.Errorf("%.64q is unknown or not supported: here are %s", name, strings.Join(names, ", "))
}

// nearest returns the candidate that s is most likely a misspelling of, if any.
func nearest(s string, candidates []string) string {
	const longestName = 64
	if len(s) > longestName {
		return ""
	}
	best, least := "", min(len(s)/3, 3)+1
	for _, c := range candidates {
		if d := distance(strings.ToLower(s), strings.ToLower(c)); d < least {
			best, least = c, d
		}
	}
	return best
}

// distance counts the insertions, deletions, substitutions and swaps that turn a into b.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			d[i][j] = min(d[i-1][j], d[i][j-1], d[i-1][j-1]) + 1
			if a[i-1] == b[j-1] {
				d[i][j] = d[i-1][j-1]
			} else if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
