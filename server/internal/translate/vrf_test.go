package translate

import (
	"strings"
	"testing"

	"github.com/segue-routing/segue/engine/config"
)

const (
	bluePath = "/network-instances/network-instance[name=blue]"
	blueOSPF = bluePath + "/protocols/protocol[identifier=OSPF][name=v2]/ospfv2"
)

var blue = []string{
	bluePath + "/config/type=L3VRF", bluePath + "/config/router-id=192.0.2.101",
	blueOSPF + "/areas/area[identifier=0.0.0.0]/interfaces/interface[id=eth9]/config/metric=7",
}

func TestAVRFHasAConfigurationOfItsOwn(t *testing.T) {
	got, err := Translate(edited(t, load(t, "testdata/everything.yaml"), blue...))
	if err != nil {
		t.Fatal(err)
	}
	vrf := got.VRFs["blue"]
	if len(got.VRFs) != 1 || len(vrf.Instances) != 1 || vrf.Locators != nil {
		t.Fatalf("the VRFs are %+v", got.VRFs)
	}
	want, _ := config.ParseID("192.0.2.101")
	if in := vrf.Instances[0]; in.RouterID != want || in.Areas[0].Interfaces[0].Name != "eth9" || got.Config.Instances[0].RouterID == want {
		t.Errorf("the VRF has %+v, and the default instance %+v", in, got.Config.Instances[0])
	}
}

func TestRefusalsOfVRFsAndKernelSettings(t *testing.T) {
	const source = blueOSPF + "/global/kernel/config/preferred-source"
	named := func(name string) string { return "/network-instances/network-instance[name=" + name + "]" }
	root := edited(t, load(t, "testdata/everything.yaml"), blue...)
	for _, c := range []struct{ path, edit, cause string }{
		{niPath + "/config/type", "=L3VRF", "DEFAULT is the default instance"},
		{bluePath + "/config/type", "=L2VSI", "L3VRF"},
		{named("sixteen-bytes-16"), "/config/type=L3VRF", "named after its Linux device"},
		{named("all"), "/config/type=L3VRF", "named after its Linux device"},
		{blueOSPF + "/global/segment-routing", "/config/enabled=true", "segment-routing is only for the network instance DEFAULT, and blue is a VRF"},
		{bluePath + "/segment-routing", "/locators/locator[name=a]/config/prefix=fc00::/48", "segment-routing is only for"},
		{bluePath + "/mpls", "/global/reserved-label-blocks/reserved-label-block[local-id=a]/config/lower-bound=100", "mpls is only for"},
		{blueOSPF + "/areas/area[identifier=0.0.0.0]", "/config/type=STUB", "the backbone cannot be"},
		{source, "=2001:db8::1", "IPv6, where IPv4 is needed"},
		{source, "=127.0.0.1", "other routers cannot reply"},
		{source, "=224.0.0.5", "not a plain unicast address"},
		{blueOSPF + "/global/kernel/config/install-policy", "=absent", `there is no policy-definition "absent"`},
	} {
		_, err := Translate(edited(t, root, c.path+c.edit))
		if err == nil || !strings.Contains(err.Error(), c.path+": ") || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s%s: %v, want %q", c.path, c.edit, err, c.cause)
		}
	}
}
