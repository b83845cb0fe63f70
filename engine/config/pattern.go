package config

import "strings"

// IsPattern reports whether the interface stands for every link whose name matches its own.
func (i *Interface) IsPattern() bool { return strings.ContainsAny(i.Name, "*?") }

// Matches reports whether a link has the interface's name, in which * stands for
// any run of bytes and ? for any one.
func (i *Interface) Matches(link string) bool {
	pattern := i.Name
	// After a mismatch, the latest * takes one more byte.
	var afterStar, retry string
	for starred := false; link != ""; {
		switch {
		case strings.HasPrefix(pattern, "*"):
			pattern = pattern[1:]
			starred, afterStar, retry = true, pattern, link
		case pattern != "" && (pattern[0] == '?' || pattern[0] == link[0]):
			pattern, link = pattern[1:], link[1:]
		case starred:
			retry = retry[1:]
			pattern, link = afterStar, retry
		default:
			return false
		}
	}
	return strings.Trim(pattern, "*") == ""
}

// maxPatterns bounds an instance's patterns, each of which is compared with every other.
const maxPatterns = 64

// checkPatterns refuses patterns that would put one link in two areas.
func (in *Instance) checkPatterns() *Error {
	type pattern struct {
		name string
		area ID
	}
	var earlier []pattern
	for _, a := range in.Areas {
		for _, i := range a.Interfaces {
			if !i.IsPattern() {
				continue
			}
			err := refuse(i.subject(),
				faultIf(len(earlier) == maxPatterns, "an instance may have %d patterns", maxPatterns),
				faultIf(len(i.PrefixSIDs)+len(i.AdjacencySIDs) > 0, "a SID belongs to one link, so configure it under that link's name"))
			if err != nil {
				return err
			}
			for _, p := range earlier {
				if name, overlap := commonName(p.name, i.Name); overlap && p.area != a.ID {
					return refusef(i.subject(), "a link named %q would be in area %v by this pattern, and in area %v by %q", name, a.ID, p.area, p.name)
				}
			}
			earlier = append(earlier, pattern{i.Name, a.ID})
		}
	}
	return nil
}

// commonName returns a name that matches both patterns, if there is one.
func commonName(a, b string) (string, bool) {
	tried := map[[2]int]bool{}
	var from func(i, j int, name string) (string, bool)
	from = func(i, j int, name string) (string, bool) {
		if i == len(a) && j == len(b) {
			return name, true
		}
		if tried[[2]int{i, j}] {
			return "", false
		}
		tried[[2]int{i, j}] = true
		x, y := a[i:min(i+1, len(a))], b[j:min(j+1, len(b))]
		// A star ends here, or else takes the other pattern's next byte.
		switch {
		case x == "*":
			if found, ok := from(i+1, j, name); ok || y == "" {
				return found, ok
			}
			return from(i, j+1, name+strings.Trim(y, "*"))
		case y == "*":
			if found, ok := from(i, j+1, name); ok || x == "" {
				return found, ok
			}
			return from(i+1, j, name+x)
		case x == "?" && y != "":
			return from(i+1, j+1, name+y)
		case x != "" && (y == "?" || y == x):
			return from(i+1, j+1, name+x)
		}
		return "", false
	}
	name, ok := from(0, 0, "")
	if name == "" {
		name = "?"
	}
	return strings.ReplaceAll(name, "?", "0"), ok
}
