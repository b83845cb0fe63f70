package client

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"
)

// path reads "a/b=key:value/c". Below the network instance unless it starts with a dot.
func path(text string) *gnmi.Path {
	text, relative := strings.CutPrefix(text, ".")
	p := new(Client).Path(text)
	for _, e := range p.Elem {
		if name, keys, ok := strings.Cut(e.Name, "="); ok {
			e.Name, e.Key = name, map[string]string{}
			for pair := range strings.SplitSeq(keys, ",") {
				k, v, _ := strings.Cut(pair, ":")
				e.Key[k] = v
			}
		}
	}
	if relative {
		p.Elem = p.Elem[instanceDepth:]
	}
	return p
}

func encode(t *testing.T, n *gnmi.Notification) []byte {
	b, err := proto.Marshal(n)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestValuesAreReadAsProtobufWritesThem(t *testing.T) {
	n := &gnmi.Notification{Prefix: path("segment-routing/sids/sid=owner:O,id:I")}
	for i, v := range []*gnmi.TypedValue{
		{Value: &gnmi.TypedValue_UintVal{UintVal: 1 << 63}}, {Value: &gnmi.TypedValue_UintVal{}}, {Value: &gnmi.TypedValue_IntVal{IntVal: -2}},
		{Value: &gnmi.TypedValue_BoolVal{BoolVal: true}}, {Value: &gnmi.TypedValue_BoolVal{}},
		{Value: &gnmi.TypedValue_BytesVal{BytesVal: []byte{1, 255}}}, {Value: &gnmi.TypedValue_StringVal{StringVal: "é\n"}},
	} {
		n.Update = append(n.Update, &gnmi.Update{Path: path(".state/" + string(rune('a'+i))), Val: v, Duplicates: 3})
	}
	m, whole := newMirror(SIDs), encode(t, n)
	m.apply(whole)
	const want = `[{"a":9223372036854775808,"b":0,"c":-2,"d":true,"e":false,"f":"0x01ff","g":"é\n"}]`
	if got, err := json.Marshal(m.all()); err != nil || m.err != nil || string(got) != want {
		t.Errorf("got %s, %v, %v", got, err, m.err)
	}
	for i := range whole {
		m := newMirror(SIDs)
		m.apply(whole[:i])
		if (m.err == nil) != (proto.Unmarshal(whole[:i], new(gnmi.Notification)) == nil) {
			t.Errorf("cut to %d bytes: %v, unlike protobuf", i, m.err)
		}
	}
}

func TestMirrorFollowsUpdatesAndDeletesAtEveryDepth(t *testing.T) {
	const protocol, route = "protocols/protocol=identifier:OSPF3,name:six", "/routes/route=prefix:P"
	const keys = `{"protocol":"six","ospf-version":3`
	number := &gnmi.TypedValue{Value: &gnmi.TypedValue_UintVal{UintVal: 7}}
	list := &gnmi.TypedValue{Value: &gnmi.TypedValue_LeaflistVal{LeaflistVal: &gnmi.ScalarArray{Element: []*gnmi.TypedValue{number, number}}}}
	text := &gnmi.TypedValue{Value: &gnmi.TypedValue_StringVal{StringVal: `"{`}}
	m := newMirror(Routes)
	for _, step := range []struct {
		prefix, path string
		value        *gnmi.TypedValue
		change, want string
	}{
		{protocol + route, ".state/cost", number, "new", keys + `,"cost":7}`},
		{protocol, ".routes/route=prefix:P/next-hops/next-hop=position:10/state/labels", list, "changed", keys + `,"cost":7,"next-hops":[{"labels":[7,7]}]}`},
		{protocol + route, ".next-hops/next-hop=position:9/state/interface", text, "changed", keys + `,"cost":7,"next-hops":[{"interface":"\"{"},{"labels":[7,7]}]}`},
		{protocol + route, ".next-hops/next-hop=position:10", nil, "changed", keys + `,"cost":7,"next-hops":[{"interface":"\"{"}]}`},
		{protocol + route, ".next-hops", nil, "changed", keys + `,"cost":7}`},
		{protocol + route, ".state/cost", nil, "changed", keys + `}`},
		{protocol, ".routes/route=prefix:P", nil, "gone", ``},
		{protocol + route, ".state/cost", number, "new", keys + `,"cost":7}`},
		{protocol, ".routes", nil, "gone", ``},
	} {
		n := &gnmi.Notification{Prefix: path(step.prefix), Delete: []*gnmi.Path{path(step.path)}}
		if step.value != nil {
			n.Delete, n.Update = nil, []*gnmi.Update{{Path: path(step.path), Val: step.value}}
		}
		var changes string
		for _, c := range m.apply(encode(t, n)) {
			changes += map[[2]bool]string{{}: "changed", {true, false}: "new", {false, true}: "gone"}[[2]bool{c.New, c.Gone}]
		}
		got, err := json.Marshal(append([]*Row{}, m.all()...))
		if want := fmt.Sprintf("[%s]", step.want); err != nil || string(got) != want || changes != step.change {
			t.Fatalf("after %s: %s %s, %v; want %s %s", step.path, changes, got, err, step.change, want)
		}
	}
}
