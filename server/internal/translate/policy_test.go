package translate

import (
	"strings"
	"testing"
)

func TestRefusalsOfPatternsAndFilters(t *testing.T) {
	const (
		backbone  = v2Path + "/areas/area[identifier=0.0.0.0]/interfaces/interface"
		tunnels   = v2Path + "/areas/area[identifier=0.0.0.1]/interfaces/interface[id=tun*]"
		filters   = v2Path + "/global/inter-area-propagation-policies/inter-area-propagation-policy"
		filter    = filters + "[dst-area=0.0.0.1][src-area=0.0.0.0]"
		statement = "/routing-policy/policy-definitions/policy-definition[name=core]/statements/statement[name=accept]"
	)
	root := load(t, "../../../examples/hub.yaml")
	for _, c := range []struct{ edit, path, cause string }{
		{backbone + "[id=*7]/config/passive=true", tunnels, `a link named "tun7" would be in area 0.0.0.1 by this pattern, and in area 0.0.0.0 by "*7"`},
		{backbone + "[id=tun7]/config/passive=true", "", ""},
		{backbone + "[id=tap*]/config/passive=true", "", ""},
		{tunnels + "/segment-routing/prefix-sids/prefix-sid[prefix=10.0.0.1/32]/config/index=1", tunnels, "a SID belongs to one link"},
		{filters + "[dst-area=0.0.0.9][src-area=0.0.0.0]/config/import-policy=core", "[dst-area=0.0.0.9]", "there is no area 0.0.0.9"},
		{filters + "[dst-area=0.0.0.1][src-area=0.0.0.1]/config/import-policy=core", "[src-area=0.0.0.1]", "within an area"},
		{statement + "/actions/ospf-actions/set-metric/config/metric=5", "/config/import-policy", "set-metric is for redistribution"},
		{statement + "/conditions/config/install-protocol-eq=OSPF", "/install-protocol-eq", "OSPF is not supported: use BGP, DIRECTLY_CONNECTED, KERNEL, STATIC"},
		{filter + "/config/import-policy=other", "/config/import-policy", `there is no policy-definition "other"`},
	} {
		_, err := Translate(edited(t, root, c.edit))
		if (err != nil) != (c.cause != "") || err != nil && (!strings.Contains(err.Error(), c.path) || !strings.Contains(err.Error(), c.cause)) {
			t.Errorf("%s: %v, want %q at %s", c.edit, err, c.cause, c.path)
		}
	}
}
