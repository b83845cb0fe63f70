package vrf

import (
	"slices"
	"testing"

	"github.com/segue-routing/segue/engine/host"
)

func TestWhichVRFsCanRunAndWhatTheySee(t *testing.T) {
	h := indexLinks([]host.Link{
		{Index: 1, Name: "lo"},
		{Index: 2, Name: "blue", VRF: "blue", Table: 10, Enabled: true},
		{Index: 3, Name: "twin", VRF: "twin", Table: 10, Enabled: true},
		{Index: 4, Name: "main", VRF: "main", Table: 254, Enabled: true},
		{Index: 5, Name: "off", VRF: "off", Table: 11},
		{Index: 6, Name: "eth0"},
		{Index: 7, Name: "eth1", VRF: "blue", Table: 10},
		{Index: 8, Name: "eth2", VRF: "twin", Table: 10},
	})
	for vrf, cause := range map[string]string{
		"absent": "the host has no VRF absent",
		"eth1":   "the link eth1 is not a VRF device",
		"twin":   "VRF twin shares table 10 with VRF blue",
		"main":   "VRF main has table 254, which is the host's own",
		"off":    "VRF off is administratively down",
	} {
		d := h.deviceOf(vrf)
		if links := h.linksOf(vrf, d, []string{"eth2"}); d != (device{}) || len(links) != 1 || links[0].Unusable != cause {
			t.Errorf("%s has the device %v and the links %+v, want none but one that says %q", vrf, d, links, cause)
		}
	}

	var names []string
	for _, l := range h.linksOf("blue", device{2, 10}, []string{"eth0", "eth1", "eth9"}) {
		names = append(names, l.Name)
	}
	if want := []string{"blue", "eth1", "eth0"}; !slices.Equal(names, want) {
		t.Errorf("blue sees %q, want %q", names, want)
	}
	if links := h.linksOf("blue", device{99, 30}, nil); links != nil {
		t.Errorf("the router of an earlier device sees %+v", links)
	}
}
