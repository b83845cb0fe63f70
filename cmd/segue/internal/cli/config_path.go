package cli

import (
	"regexp"
	"slices"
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

// below extends a path by some names. The last of them gets the keys, which are names and values in turn.
func below(path *gnmi.Path, names string, keys ...string) *gnmi.Path {
	elems := slices.Clone(path.GetElem())
	for name := range strings.SplitSeq(names, "/") {
		elems = append(elems, &gnmi.PathElem{Name: name, Key: map[string]string{}})
	}
	for key := range slices.Chunk(keys, 2) {
		elems[len(elems)-1].Key[key[0]] = key[1]
	}
	return &gnmi.Path{Elem: elems}
}

func jsonUpdate(path *gnmi.Path, text []byte) []*gnmi.Update {
	return []*gnmi.Update{{Path: path, Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: text}}}}
}
