package cli

import (
	"regexp"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
)

var (
	pathName = regexp.MustCompile(`^/([^/\[\]]+)`)
	pathKey  = regexp.MustCompile(`^\[([^=\]]+)=((?:[^\]\\]|\\.)+)\]`)
	escaped  = regexp.MustCompile(`\\(.)`)
)

// parseGNMIPath reads a path as the daemon writes it. ygot's parser would link all of ygot into this command.
func parseGNMIPath(text string) (*gnmi.Path, error) {
	path := new(gnmi.Path)
	for rest := strings.TrimSuffix(text, "/"); rest != ""; {
		name, key := pathName.FindStringSubmatch(rest), pathKey.FindStringSubmatch(rest)
		switch {
		case name != nil:
			path, rest = below(path, name[1]), rest[len(name[0]):]
		case key != nil && len(path.Elem) > 0:
			path.Elem[len(path.Elem)-1].Key[key[1]] = escaped.ReplaceAllString(key[2], "$1")
			rest = rest[len(key[0]):]
		default:
			return nil, misuse("the path cannot be read from %q on: write it as /name/list[key=value]/name", rest)
		}
	}
	return path, nil
}
