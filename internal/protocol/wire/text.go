package wire

import (
	"fmt"
	"reflect"
	"strings"
)

// Describe returns a packet as text for a debug log: a line for the packet, and
// an indented one for each item in it. It shows no password or digest, and
// quotes text from the wire.
func (c Codec) Describe(p Packet) []string {
	first := fmt.Sprintf("OSPFv%d %v router=%v area=%v instance=%d length=%d", p.Version, p.Type, p.RouterID, p.Area, p.Instance, p.length)
	switch auth, err := p.Credentials(); {
	case err != nil:
		first += fmt.Sprintf(" auth=%q", err)
	case auth.Type == AuthSimple:
		first += " auth=simple"
	case auth.Type != AuthNone:
		first += fmt.Sprintf(" auth=%v key=%d sequence=%d", auth.Type, auth.KeyID, auth.Sequence)
	}
	t := text{version: p.Version, lines: []string{first}}
	if p.Type == HelloPacket {
		t.record(1, "hello", reflect.ValueOf(p.Hello()))
	}
	if p.Type == DescriptionPacket {
		t.record(1, "description", reflect.ValueOf(p.Description()))
	}
	for h := range p.Headers() {
		t.add(1, h.text(p.Version))
	}
	for k := range p.Requests() {
		t.add(1, k.Text(p.Version))
	}
	for l := range p.LSAs() {
		t.lsa(c, l)
	}
	return t.lines
}

// Text returns k as in "router LSA type=1 id=192.0.2.1 router=192.0.2.1".
func (k Key) Text(v Version) string {
	format := "%v LSA type=%#04x id=%v router=%v"
	if v == V2 {
		format = "%v LSA type=%d id=%v router=%v"
	}
	return fmt.Sprintf(format, k.Kind(v), k.Type, k.ID, k.AdvRouter)
}

func (h LSAHeader) text(v Version) string {
	return fmt.Sprintf("%s sequence=%#08x age=%d checksum=%#04x length=%d", h.Text(v), uint32(h.Sequence), h.Age, h.Checksum, h.Length)
}

func (s SID) String() string {
	if s.IsLabel {
		return fmt.Sprintf("label:%d", s.Value)
	}
	return fmt.Sprintf("index:%d", s.Value)
}

// text prints by reflection, so that a new TLV shows in the log without more code.
type text struct {
	version Version
	lines   []string
}

func (t *text) add(depth int, line string) {
	t.lines = append(t.lines, strings.Repeat("  ", depth)+line)
}

func (t *text) lsa(c Codec, l LSA) {
	t.add(1, l.Header(c.Version).text(c.Version))
	if err := c.Validate(l); err != nil {
		t.add(2, "invalid: "+err.Error())
		return
	}
	body, faults, err := c.Decode(l)
	if err != nil {
		t.add(2, "ignored: "+err.Error())
		return
	}
	t.record(2, "body", reflect.ValueOf(body).Elem())
	for _, fault := range faults {
		t.add(2, "ignored: "+fault.Error())
	}
}

// record adds a line with a struct's fields that are not zero, and a deeper
// line for each struct in its lists.
func (t *text) record(depth int, name string, v reflect.Value) {
	at := len(t.lines)
	t.add(depth, name)
	for i := range v.NumField() {
		field, value := v.Type().Field(i), v.Field(i)
		if !field.IsExported() || value.IsZero() {
			continue
		}
		key := strings.ToLower(field.Name)
		value = reflect.Indirect(value)
		switch {
		case value.Kind() == reflect.Slice && isRecord(field.Type.Elem()):
			for j := range value.Len() {
				t.record(depth+1, key, value.Index(j))
			}
		case isRecord(value.Type()):
			t.record(depth+1, key, value)
		case value.Kind() == reflect.Bool:
			t.lines[at] += " " + key
		default:
			t.lines[at] += " " + key + "=" + t.scalar(key, value)
		}
	}
}

func isRecord(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && !t.Implements(reflect.TypeFor[fmt.Stringer]())
}

func (t *text) scalar(key string, v reflect.Value) string {
	switch x := v.Interface().(type) {
	case Options:
		return x.Text(t.version)
	case string:
		return fmt.Sprintf("%+q", x)
	case []byte:
		return fmt.Sprintf("%x", x)
	case LSType, Capabilities:
		return fmt.Sprintf("%#x", x)
	case uint32:
		if t.version == V2 && (key == "mask" || key == "data") {
			return ID(x).String()
		}
	}
	return fmt.Sprint(v)
}

func unknownText(tlvs []TLV) string {
	var b strings.Builder
	for _, t := range tlvs {
		fmt.Fprintf(&b, " unknown=%d:%x", t.Type, t.Value)
	}
	return b.String()
}
