package configfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

func parseYAML(data []byte) (Value, error) {
	if err := checkPunctuation(data); err != nil {
		return Value{}, err
	}
	var document Value
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	for {
		var node yaml.Node
		err := decoder.Decode(&node)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return Value{}, yamlError(data, err)
		}
		v, err := new(yamlReader).value(node.Content[0], 0)
		switch {
		case err != nil:
			return Value{}, err
		case v.Kind == Null:
		case document.Kind != Null:
			return Value{}, &Error{v.Line, "a second YAML document: a file holds one configuration"}
		default:
			document = v
		}
	}
	if document.Kind == Null {
		// More often a failed copy than a wish to stop routing.
		return Value{}, &Error{Cause: "the file is empty: write {} for a configuration with nothing in it"}
	}
	return document, nil
}

// checkPunctuation bounds the memory that the YAML parser will take. The parser builds a whole
// document before its values can be counted, but each value and comment needs one of these marks.
func checkPunctuation(data []byte) error {
	var items, members, comments int
	line := 1
	for i, c := range data {
		// YAML also ends lines with characters beyond ASCII.
		beforeBlank := i+1 == len(data) || data[i+1] <= ' ' || data[i+1] > '~'
		switch {
		case c == '\n':
			line++
		case c == ',' || c == '[' || c == '{' || c == '-' && beforeBlank:
			items++
		case (c == ':' || c == '?') && beforeBlank:
			members++
		case c == '#' && (i == 0 || data[i-1] != '#'):
			comments++
		case c == '%' && bytes.HasPrefix(data[i:], []byte("%TAG")) && (i == 0 || data[i-1] == '\n' || data[i-1] > '~'):
			return &Error{line, "YAML tags are not supported"} // each use would copy the directive's prefix
		}
		if max(items, members) > MaxValues {
			return &Error{line, fmt.Sprintf("more than %d values", MaxValues)}
		}
		if comments > MaxValues {
			return &Error{line, fmt.Sprintf("more than %d comments", MaxValues)}
		}
	}
	return nil
}

var yamlMessage = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)

// commonMistakes are those that YAML's own messages do not explain.
var commonMistakes = []struct {
	pattern *regexp.Regexp
	cause   string
}{
	{regexp.MustCompile("(?m)^ *```"), "a Markdown fence: delete the line"},
	{regexp.MustCompile(`(?m)^[ \t]*/[/*]`), "JSON has no comments, and in YAML they start with #"},
	{regexp.MustCompile(`(?m)^[^#\n]*\x{a0}`), "a no-break space: use a plain one"},
	{regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`), "not valid YAML: indented with a tab: use spaces"},
}

func yamlError(data []byte, err error) error {
	for _, mistake := range commonMistakes {
		if at := mistake.pattern.FindIndex(data); at != nil {
			return &Error{1 + bytes.Count(data[:at[0]], []byte("\n")), mistake.cause}
		}
	}
	parts := yamlMessage.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1])
	cause := parts[2]
	if strings.HasPrefix(cause, "unknown anchor") {
		cause = "an alias with no anchor: put a value that starts with * in quotes" // it may be a secret
	}
	return &Error{line, "not valid YAML: " + cause}
}

type yamlReader struct{ Budget }

func (r *yamlReader) value(n *yaml.Node, depth int) (Value, error) {
	if err := r.spend(n.Line, depth); err != nil {
		return Value{}, err
	}
	if n.Style&yaml.TaggedStyle != 0 && (!strings.HasPrefix(n.Tag, "!!") || n.Tag == "!!binary") {
		return Value{}, &Error{n.Line, "YAML tags are not supported: put a value that starts with ! in quotes"}
	}
	switch n.Kind {
	case yaml.AliasNode:
		return r.value(n.Alias, depth+1)
	case yaml.MappingNode:
		return r.mapping(n, depth+1)
	case yaml.SequenceNode:
		v := Value{Kind: Array, Line: n.Line}
		for _, element := range n.Content {
			item, err := r.value(element, depth+1)
			if err != nil {
				return Value{}, err
			}
			v.Items = append(v.Items, item)
		}
		return v, nil
	}
	if n.Tag == "!!null" {
		return Value{Line: n.Line}, nil
	}
	return Value{Kind: Scalar, Line: n.Line, Text: n.Value}, nil
}

func (r *yamlReader) mapping(n *yaml.Node, depth int) (Value, error) {
	v := Value{Kind: Object, Line: n.Line}
	var merged []Value
	for i := 0; i < len(n.Content); i += 2 {
		key := n.Content[i]
		if key.Kind != yaml.ScalarNode {
			return Value{}, &Error{key.Line, "a key must be a plain name"}
		}
		item, err := r.value(n.Content[i+1], depth)
		switch {
		case err != nil:
			return Value{}, err
		case key.Tag != "!!merge":
			item.Name, item.Line = key.Value, key.Line
			v.Items = append(v.Items, item)
		case item.Kind == Array:
			merged = append(merged, item.Items...)
		default:
			merged = append(merged, item)
		}
	}
	if err := checkUnique(v.Items); err != nil || merged == nil {
		return v, err
	}
	return merge(v, merged)
}

// merge applies YAML's << key: the first to give a name wins.
func merge(v Value, objects []Value) (Value, error) {
	given := map[string]bool{}
	objects, v.Items = append([]Value{v}, objects...), nil
	for _, object := range objects {
		if object.Kind != Object {
			return Value{}, &Error{object.Line, "<< merges objects only"}
		}
		for _, member := range object.Items {
			if !given[member.Name] {
				given[member.Name] = true
				v.Items = append(v.Items, member)
			}
		}
	}
	return v, nil
}
