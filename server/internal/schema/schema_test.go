package schema

import (
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	ni    = "/network-instances/network-instance[name=DEFAULT]"
	v3    = ni + "/protocols/protocol[identifier=OSPF3][name=v3]/ospfv3"
	iface = v3 + "/areas/area[identifier=0.0.0.0]/interfaces/interface[id=eth1]"
	sid   = iface + "/segment-routing/prefix-sids/prefix-sid[prefix=2001:db8::a/128]"
)

func resolve(origin, text string) ([]Path, error) {
	p, err := ygot.StringToStructuredPath(text)
	if err != nil {
		return nil, err
	}
	p.Origin = origin
	return Resolve(&gnmi.Path{Elem: p.Elem[:len(p.Elem)/2]}, &gnmi.Path{Origin: origin, Elem: p.Elem[len(p.Elem)/2:]})
}

func TestEverySpellingOfAPathResolvesAlike(t *testing.T) {
	for _, origin := range []string{"", "openconfig", "rfc7951", "openconfig-network-instance"} {
		for _, change := range [][2]string{
			{"", ""},
			{"/network-instances", "/openconfig-network-instance:network-instances"},
			{"/segment-routing", "/segue:segment-routing"},
			{"=OSPF3", "=openconfig-policy-types:OSPF3"},
			{"=OSPF3", "=oc-pol-types:OSPF3"},
			{"=0.0.0.0", "=0"},
			{"=DEFAULT", "=default"},
			{"2001:db8::a", "2001:DB8:0:0::000A"},
		} {
			text := strings.Replace(sid, change[0], change[1], 1)
			if got, err := resolve(origin, text); err != nil || len(got) != 1 || got[0].String() != sid {
				t.Errorf("origin %q, %s: got %v, %v", origin, text, got, err)
			}
		}
	}
}

func TestBadPaths(t *testing.T) {
	for _, tt := range []struct {
		origin, path string
		code         codes.Code
		want         string
	}{
		{"", iface + "/config/metirc", codes.NotFound, iface + `/config: "metirc" is unknown: did you mean "metric"?`},
		{"", iface + "/metric", codes.NotFound, `did you mean "config/metric"?`},
		{"", iface + "/config/hide-network", codes.NotFound, "not supported"},
		{"", iface + "/config/metric/x", codes.NotFound, "nothing below it"},
		{"", ni + "/protocols/protocol/ospfv2/areas/area/lsdb/lsa-types", codes.NotFound, "protocol/database"},
		{"", "/.../lsdb", codes.NotFound, "protocol/database"},
		{"", v3 + "/areas/area[identifier=010]", codes.InvalidArgument, "octal or decimal"},
		{"", "/acl", codes.NotFound, "keychains"},
		{"cli", ni, codes.NotFound, `origin "cli"`},
		{"", v3 + "/areas/area[id=0]", codes.InvalidArgument, "keyed by identifier"},
		{"", v3 + "/areas/area[identifier=backbone]", codes.InvalidArgument, "not a dotted quad or a 32-bit number"},
		{"", v3 + "/areas[x=1]", codes.InvalidArgument, "takes no keys"},
		{"", strings.Repeat("/*", MaxPathDepth+1), codes.InvalidArgument, "limit is 32"},
	} {
		if _, err := resolve(tt.origin, tt.path); status.Code(err) != tt.code || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: got %v, %v; want %v, %s", tt.path, status.Code(err), err, tt.code, tt.want)
		}
	}
}

func TestCoercion(t *testing.T) {
	for _, tt := range []struct{ leaf, text, json, refusal string }{
		{leaf: "/config/metric", text: " 20 ", json: "20"},
		{leaf: "/config/metric", text: "20.0", json: "20"},
		{leaf: "/config/metric", text: "2e1", json: "20"},
		{leaf: "/config/metric", text: "0x14", json: "20"},
		{leaf: "/config/metric", text: "020", refusal: "octal or decimal"},
		{leaf: "/config/metric", text: "16.000", refusal: "not a number"},
		{leaf: "/config/metric", text: "2.5", refusal: "not a number"},
		{leaf: "/config/metric", text: "-1", refusal: "not a number"},
		{leaf: "/config/metric", text: "65536", refusal: `"65536" is not a number in 1..65535`},
		{leaf: "/config/passive", text: "Yes", json: "true"},
		{leaf: "/config/passive", text: "1", refusal: "true or false"},
		{leaf: "/config/network-type", text: "point_to_point_network", json: `"openconfig-ospf-types:POINT_TO_POINT_NETWORK"`},
		{leaf: "/config/network-type", text: "POINT_TO_MULTIPOINT_NETWORK", json: `"segue:POINT_TO_MULTIPOINT_NETWORK"`},
		{leaf: "/config/network-type", text: "BRODCAST_NETWORK", refusal: "did you mean BROADCAST_NETWORK?"},
		{leaf: "/config/id", text: `é"`, json: `"é\""`},
		{leaf: "/config/id", text: "a\x1b[2J", refusal: `"a\x1b[2J" is not printable text`},
	} {
		paths, err := resolve("", iface+tt.leaf)
		if err != nil {
			t.Fatal(err)
		}
		v, err := paths[0].Node().Parse(tt.text)
		if tt.refusal != "" && (err == nil || !strings.Contains(err.Error(), tt.refusal)) {
			t.Errorf("%s %q: got %v, want %s", tt.leaf, tt.text, err, tt.refusal)
		} else if tt.refusal == "" && (err != nil || string(v.AppendJSON(nil, true)) != tt.json) {
			t.Errorf("%s %q: got %q, %v; want %s", tt.leaf, tt.text, v.Text, err, tt.json)
		}
	}
}

func FuzzResolve(f *testing.F) {
	for _, seed := range []string{sid, "/.../config/*", "/*/*[name=x]/.../.../enabled", iface + "/config/metirc"} {
		f.Add("openconfig", seed)
	}
	f.Fuzz(func(t *testing.T, origin, text string) {
		paths, _ := resolve(origin, text)
		for _, p := range paths[:min(len(paths), 4)] {
			var elems []*gnmi.PathElem
			for _, step := range p {
				elem := &gnmi.PathElem{Name: step.Node.Name, Key: map[string]string{}}
				for i, key := range step.Keys {
					if !key.IsZero() {
						elem.Key[step.Node.Keys[i].Name] = key.Text
					}
				}
				elems = append(elems, elem)
			}
			if again, err := Resolve(nil, &gnmi.Path{Elem: elems}); err != nil || again[0].String() != p.String() {
				t.Errorf("%s is not canonical: %v, %v", p, again, err)
			}
		}
	})
}
