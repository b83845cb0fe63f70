package translate

import (
	"errors"
	"strings"
	"testing"

	"github.com/segue-routing/segue/server/internal/schema"
)

func TestRefusalsNameThePathAndTheCause(t *testing.T) {
	const (
		area0   = "/areas/area[identifier=0.0.0.0]"
		eth1    = v2Path + area0 + "/interfaces/interface[id=eth1]"
		eth1v3  = v3Path + area0 + "/interfaces/interface[id=eth1]"
		sid     = v2Path + area0 + "/interfaces/interface[id=lo]/segment-routing/prefix-sids/prefix-sid[prefix=192.0.2.1/32]"
		block   = niPath + "/mpls/global/reserved-label-blocks/reserved-label-block[local-id=local]"
		mapping = srPath + "/mappings/mapping[prefix=203.0.113.1/32]"
		locator = srPath + "/locators/locator[name=main]"
		path    = srPath + "/preferred-paths/preferred-path[name=scenic]"
		binding = srPath + "/bindings/binding[name=to-r4]"
		key     = "/keychains/keychain[name=core]/keys/key[key-id=1]"
		static  = niPath + "/table-connections/table-connection[address-family=IPV4][dst-protocol=OSPF][src-protocol=STATIC]"
	)
	// An edit that starts with ~ is below the path that must be named.
	for file, cases := range map[string][]struct{ path, edits, cause string }{
		"router.json": {
			{sid, "~/config/index=9000", "prefix-sid 192.0.2.1/32: index 9000 is outside the SRGB (8000 labels)"},
			{sid, "~/config/sid-id=16001", "not both"},
			{sid, "-~/config/index", "give index or sid-id"},
			{sid, "~/config/strict-spf-index=2", "algorithm 1 needs strict-spf"},
			{sid + "/config/sid-id", "~=15001 -" + sid + "/config/index", "label 15001 is outside the SRGB"},
			{eth1v3 + "/segment-routing/prefix-sids/prefix-sid[prefix=10.0.0.0/8]", "~/config/index=7", "IPv4, where IPv6 is needed"},
			{eth1 + "/segment-routing/prefix-sids/prefix-sid[prefix=10.0.0.1/8]", "~/config/index=7", "did you mean 10.0.0.0/8?"},
			{eth1 + "/segment-routing/adjacency-sids/adjacency-sid[label=16001]", "~/config/weight=1", "label 16001 is outside the SRLB (15000-15999)"},
			{block, "~/config/upper-bound=16000", `labels 15000-16000 overlap block "global" (16000-23999)`},
			{block, "~/config/upper-bound=100", "lower-bound 15000 is above upper-bound 100"},
			{block + "/config/lower-bound", "~=IMPLICIT_NULL", "reserved label"},
			{v2Path + "/global/segment-routing", srPath + "/srlbs/srlb[local-id=srlb]/config/mpls-label-block=global", "overlap"},
			{v2Path + "/global/segment-routing/config/srgb", "~=other", `there is no srgb "other"`},
			{v2Path + "/global/config/router-id", "-~", "required"},
			{v2, v2Path + "/global/config/router-id=0.0.0.0", "must not be 0.0.0.0"},
			{v2 + "/ospfv3", "~/global/config/router-id=1.1.1.1", "configured under ospfv2"},
			{niPath + "/protocols/protocol[identifier=OSPF][name=w]", "~/ospfv2/global/config/router-id=1.1.1.1", "v2 is already the OSPFv2 instance"},
			{niPath + "/protocols/protocol[identifier=BGP][name=b]/config/identifier", "~=BGP", "BGP is not supported: use OSPF, OSPF3"},
			{"/network-instances/network-instance[name=red]", "~/config/name=red", "give any other the type L3VRF"},
			{v2Path + area0, "~/config/type=STUB", "the backbone cannot be"},
			{eth1, "~/timers/config/hello-interval=4", "dead interval (4s) must be longer than the hello interval (4s)"},
			{eth1, "~/interface-ref/config/interface=a-name-that-is-too-long", "1 to 15 bytes"},
			{eth1, "~/static-neighbors/static-neighbor[neighbor-ip-address=10.0.0.2]/config/priority=1", "non-broadcast or point-to-multipoint"},
			{eth1v3, "~/config/instance-id=64", "outside 0-31"},
			{v2Path + "/areas/area[identifier=0.0.0.1]/interfaces/interface[id=eth1]", "~/config/metric=1", "configured twice"},
			{v2Path + area0 + "/virtual-links/virtual-link[remote-router-id=192.0.2.9]", "~/config/remote-router-id=192.0.2.9", "other than the backbone"},
			{mapping, "~/config/index=7998", "its last index, 8001, is outside the SRGB (8000 labels)"},
			{srPath + "/mappings/mapping[prefix=223.255.255.0/24]", "~/config/index=9 ~/config/range-size=2", "past the last unicast address"},
			{locator, "~/config/prefix=fc00::/120", "locator main: fc00::/120 leaves no room for functions"},
			{srPath + "/locators/locator[name=wide]", "~/config/prefix=fc00::/32", "locator wide: fc00::/32 overlaps locator main (fc00:0:1::/48)"},
			{locator, "~/sids/sid[function=65536]/config/behavior=END", "function 65536 is outside 1-65535"},
			{locator, "~/sids/sid[function=1]/config/behavior=END_X ~/sids/sid[function=1]/config/interface=eth9", `"eth9" is not one`},
			{locator, "-" + v3, "no IPv6 instance has segment routing enabled"},
			{path, "~/elements/element[index=4]/config/node=192.0.2.3", "element 4: it repeats element 2"},
			{path, "-~/elements", "no tail"},
			{path + "/config/prefix", "-~", "required"},
			{path, "~/config/id-index=8000", "index 8000 is outside the SRGB"},
			{path, "-~/config/id-index ~/config/data-plane=IPV4 ~/config/id-prefix=2001:db8::/64", "IPv6, where IPv4 is needed"},
			{path, "-~/config/id-index ~/config/data-plane=SRV6 ~/config/id-prefix=fc00::1/128", "the PPR-ID is IPv6"},
			{path + "/config/id-index", path + "/config/data-plane=IPV4", "on IPV4 the PPR-ID is id-prefix"},
			{path + "/elements/element[index=2]", "~/config/sid-index=3", "exactly one of"},
		},
		"sr-mpls.yaml": {
			{binding, "~/config/label=99", "label 99 is outside the SRLB"},
			{binding, "-~/primary", "no primary route"},
			{binding, "~/backup/hop[index=1]/config/address=10.0.0.1", "backup route: hop 1: it needs an address, or else"},
		},
		"authentication.yaml": {
			{key + "/config/secret-key", "-~", "required"},
			{key + "/config/crypto-algorithm", "~=AES_128_CMAC", "not supported"},
			{key + "/send-lifetime/config/end-time", "~=1893456000", "give nanoseconds"},
			{key + "/receive-lifetime", "~/config/end-time=1893456000000000000", "send-and-receive"},
			{eth1 + "/authentication/config/keychain", "-/keychains/keychain[name=core]/keys", "has no keys"},
			{eth1v3, "~/authentication/config/keychain=legacy", "key 1: OSPFv3 takes only HMAC-SHA keys"},
			{eth1, "~/authentication/config/keychain=legacy ~/authentication/config/extended-sequence=false " +
				"/keychains/keychain[name=legacy]/keys/key[key-id=1]/config/crypto-algorithm=CRYPTO_NONE", "at most 8 bytes"},
		},
		"redistribution.yaml": {
			{static + "/config/import-policy", "~=none", `there is no policy-definition "none"`},
			{strings.Replace(static, "IPV4", "IPV6", 1), "~/config/default-import-policy=ACCEPT_ROUTE", "no OSPFv2 instance routes IPv6"},
		},
	} {
		root := load(t, examplesDir+file)
		for _, tt := range cases {
			t.Run(tt.cause, func(t *testing.T) {
				_, err := Translate(edited(t, root, strings.Fields(strings.ReplaceAll(tt.edits, "~", tt.path))...))
				got, ok := errors.AsType[*schema.Error](err)
				if !ok || got.Path != tt.path || !strings.Contains(got.Cause, tt.cause) || strings.Contains(got.Cause, "change-me") {
					t.Errorf("got  %v\nwant %s: ...%s...", err, tt.path, tt.cause)
				}
			})
		}
	}
}
