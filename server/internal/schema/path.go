package schema

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
)

// MaxPathDepth bounds the elements of a path and its prefix together.
const MaxPathDepth = 32

// Step is one element of a resolved path.
type Step struct {
	Node *Node
	// Keys are in the order of Node.Keys, and nil where the whole list is meant.
	// A zero Value matches every entry.
	Keys []Value
}

// Path leads from the root to a node. The root's is empty.
type Path []Step

// Node returns the node that p leads to.
func (p Path) Node() *Node {
	if len(p) == 0 {
		return Root()
	}
	return p[len(p)-1].Node
}

// Append returns a longer path, which shares no memory with p.
func (p Path) Append(s Step) Path { return append(slices.Clip(p), s) }

var keyEscaper = strings.NewReplacer(`\`, `\\`, `]`, `\]`)

// String returns p as a gNMI path string, whose keys are in alphabetical order.
func (p Path) String() string {
	var b strings.Builder
	for _, s := range p {
		b.WriteString("/" + s.Node.Name)
		var keys []string
		for i, key := range s.Keys {
			if !key.IsZero() {
				keys = append(keys, "["+s.Node.Keys[i].Name+"="+keyEscaper.Replace(key.Text)+"]")
			}
		}
		slices.Sort(keys)
		b.WriteString(strings.Join(keys, ""))
	}
	return cmp.Or(b.String(), "/")
}

// Proto returns p, which has no wildcards, as gNMI has it.
func (p Path) Proto() *gnmi.Path {
	path := new(gnmi.Path)
	for _, s := range p {
		keys := map[string]string{}
		for i, key := range s.Keys {
			keys[s.Node.Keys[i].Name] = key.Text
		}
		path.Elem = append(path.Elem, &gnmi.PathElem{Name: s.Node.Name, Key: keys})
	}
	return path
}

// join checks the origin and syntax of a path and its prefix, and returns their elements.
func join(prefix, path *gnmi.Path) ([]*gnmi.PathElem, error) {
	for _, p := range []*gnmi.Path{prefix, path} {
		if o := p.GetOrigin(); o != "" && o != "openconfig" && o != "rfc7951" && !isModule(o) {
			return nil, Errorf(codes.NotFound, "origin %.64q is unknown: use openconfig, or none", o)
		}
		// Ignoring the old field would turn such a path into the root.
		if len(p.GetElem()) == 0 && len(p.GetElement()) > 0 { //nolint:staticcheck // deprecated, and so refused
			return nil, Errorf(codes.InvalidArgument, "the path uses the deprecated field element: use elem")
		}
	}
	elems := slices.Concat(prefix.GetElem(), path.GetElem())
	if len(elems) > MaxPathDepth {
		return nil, Errorf(codes.InvalidArgument, "the path has %d elements, and the limit is %d", len(elems), MaxPathDepth)
	}
	for _, elem := range elems {
		switch name := elem.GetName(); {
		case name == "" || strings.ContainsAny(name, "/[]"):
			return nil, Errorf(codes.InvalidArgument, "the path cannot be parsed: %.64q is not a name", name)
		case name == "..." && len(elem.GetKey()) > 0:
			return nil, Errorf(codes.InvalidArgument, "the wildcard ... takes no keys")
		}
	}
	return elems, nil
}

// parseKeys returns the canonical keys that elem gives the list n: nil if it
// gives none, and a zero Value for each that is omitted or "*".
func (n *Node) parseKeys(elem *gnmi.PathElem) ([]Value, error) {
	if len(elem.GetKey()) == 0 {
		return nil, nil
	}
	if n.Kind != List {
		return nil, fmt.Errorf("%s is not a list, and takes no keys", n.Name)
	}
	keys := make([]Value, len(n.Keys))
	for name, text := range elem.GetKey() {
		key := n.Child(Unqualified(name))
		if key == nil || key.Index >= len(keys) {
			return nil, fmt.Errorf("%.64q is not a key of %s, which is keyed by %s", name, n.Name, n.KeyNames())
		}
		if text == "*" {
			continue
		}
		if !keys[key.Index].IsZero() {
			return nil, fmt.Errorf("key %s is given twice", key.Name)
		}
		var err error
		keys[key.Index], err = key.Parse(text)
		if err != nil {
			return nil, fmt.Errorf("key %s: %w", key.Name, err)
		}
	}
	return keys, nil
}

// Resolve returns the paths that a gNMI path stands for: one, unless it has the
// wildcard names "*" or "...". A name that is not in the schema is NotFound,
// and any other fault InvalidArgument.
func Resolve(prefix, path *gnmi.Path) ([]Path, error) {
	paths, err := ResolveForSet(prefix, path)
	if err != nil {
		return nil, err
	}
	refusal := &Error{Code: codes.NotFound, Path: paths[0].String(), Cause: "this is not supported"}
	paths = slices.DeleteFunc(paths, func(p Path) bool { return p.Node().Unsupported })
	if len(paths) == 0 {
		return nil, refusal
	}
	return paths, nil
}

// ResolveForSet is [Resolve], but also finds the nodes that are [Node.Unsupported].
func ResolveForSet(prefix, path *gnmi.Path) ([]Path, error) {
	elems, err := join(prefix, path)
	if err != nil {
		return nil, err
	}
	// A node stands for everything below it already.
	for len(elems) > 0 && elems[len(elems)-1].GetName() == "..." {
		elems = elems[:len(elems)-1]
	}
	paths := []Path{nil}
	for _, elem := range elems {
		paths, err = advance(paths, elem)
		if err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// advance follows one element from each of paths, and fails if it leads nowhere from any.
func advance(paths []Path, elem *gnmi.PathElem) ([]Path, error) {
	if elem.GetName() == "..." {
		return descendants(paths), nil
	}
	var next []Path
	var failure error
	for _, p := range paths {
		for _, c := range p.Node().named {
			if name := elem.GetName(); Unqualified(name) != c.Name && (name != "*" || c.Unsupported) {
				continue
			}
			if keys, err := c.parseKeys(elem); err != nil {
				failure = p.Append(Step{Node: c}).Invalid("%v", err)
			} else {
				next = append(next, p.Append(Step{c, keys}))
			}
		}
	}
	switch {
	case next != nil:
		return next, nil
	case failure != nil:
		return nil, failure
	case Unqualified(elem.GetName()) == "lsdb":
		return nil, Errorf(codes.NotFound, "lsdb is not served: read /network-instances/network-instance/protocols/protocol/database")
	case len(paths) > 1:
		return nil, Errorf(codes.NotFound, "nothing that the wildcard matches has %.64q below it", elem.GetName())
	}
	_, err := paths[0].Node().Lookup(elem.GetName())
	return nil, &Error{Code: codes.NotFound, Path: paths[0].String(), Cause: err.Error()}
}

// descendants returns paths and all that lie below them, each node once.
func descendants(paths []Path) []Path {
	var all []Path
	seen := map[*Node]bool{}
	var add func(Path)
	add = func(p Path) {
		if seen[p.Node()] {
			return
		}
		seen[p.Node()] = true
		all = append(all, p)
		for _, c := range p.Node().Children {
			add(p.Append(Step{Node: c}))
		}
	}
	for _, p := range paths {
		add(p)
	}
	return all
}
