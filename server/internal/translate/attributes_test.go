package translate

import (
	"strings"
	"testing"
)

const (
	teEth0   = "/network-instances/network-instance[name=DEFAULT]/mpls/te-interface-attributes/interface[interface-id=eth0]"
	flexPath = "/network-instances/network-instance[name=DEFAULT]/flex-algorithm"
	flexEth0 = flexPath + "/flex-algo-interface-attributes/interface[interface-id=eth0]"
)

func TestBothListsOfAttributesAddUp(t *testing.T) {
	root := edited(t, load(t, "testdata/everything.yaml"),
		flexEth0+"/config/admin-group=core", flexEth0+"/config/srlg-membership=core", flexEth0+"/config/te-metric=7",
		teEth0+"/config/te-metric=7", teEth0+"/config/delay=9", teEth0+"/config/max-bandwidth=10000000", teEth0+"/config/loss=10000")
	const want = "te-metric=7 groups=1,40 srlgs=7,100 max-bandwidth=1250000000B/s delay=9us min-max-delay=5-9us loss=0.999999%"
	var got string
	for _, a := range translated(t, root).Instances[0].Areas {
		for _, i := range a.Interfaces {
			if i.Name == "eth0" {
				got = i.Attributes.String()
			}
		}
	}
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAttributesThatCannotWorkAreRefused(t *testing.T) {
	for edit, want := range map[string]string{
		flexEth0 + "/config/min-delay=6":                                "min-delay: 6 contradicts 5 in mpls/te-interface-attributes",
		teEth0 + "/config/admin-group=blue":                             `admin-group: there is no admin-group "blue"`,
		teEth0 + "/config/max-delay=4":                                  "the minimum delay (5) is above the maximum (4)",
		teEth0 + "/config/delay=4":                                      "the average delay (4) is outside",
		teEth0 + "/delay-measurement/config/advertisement-interval=29":  "the advertisement interval (29s) is shorter than the measurement interval (30s)",
		teEth0 + "/delay-measurement/config/probe-interval=31000":       "the measurement interval (30s) is shorter than",
		strings.Replace(teEth0, "eth0", "eth9", 1) + "/config/delay=10": `no OSPF area lists an interface whose Linux name or pattern is "eth9"`,

		flexPath + "/flex-algo-interface-attributes/interface[interface-id=eth2]/config/min-delay=16777216":                                "a delay is above 16777215",
		flexPath + "/flex-algo-global-attributes/flex-algo-admin-groups/admin-group[admin-group-name=core]/config/bit-position=4000000000": "above the limit of 1023",
	} {
		_, err := Translate(edited(t, load(t, "testdata/everything.yaml"), edit))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", edit, err, want)
		}
	}
}
