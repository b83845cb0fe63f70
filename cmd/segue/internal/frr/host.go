package frr

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"

	"github.com/segue-routing/segue/internal/api/configfile"
)

// A Host has what FRR learns from the kernel, and its configuration therefore lacks:
// the links' addresses and VRFs. The zero Host has no links.
type Host struct {
	links []hostLink
	// local is set for this machine, which may not be the router.
	local bool
}

// hostLink is an element of the output of `ip -json address`.
type hostLink struct {
	Name      string   `json:"ifname"`
	Flags     []string `json:"flags"`
	Master    string   `json:"master"`
	Addresses []struct {
		Local netip.Addr `json:"local"`
		Peer  netip.Addr `json:"address"`
		Bits  int        `json:"prefixlen"`
	} `json:"addr_info"`
	// Details are there only with -details.
	Details struct {
		Kind       string `json:"info_kind"`
		MasterKind string `json:"info_slave_kind"`
	} `json:"linkinfo"`
}

// ParseHost reads the output of `ip -json -details address`.
func ParseHost(data []byte) (Host, error) {
	text, err := configfile.Text(data)
	if err != nil {
		return Host{}, err
	}
	var h Host
	if json.Unmarshal([]byte(text), &h.links) != nil {
		return Host{}, errors.New("this is not the output of `ip -json -details address`")
	}
	h.links = slices.DeleteFunc(h.links, func(l hostLink) bool { return l.Name == "" })
	return h, nil
}

// LocalHost describes this machine.
func LocalHost(ctx context.Context) (Host, error) {
	out, err := exec.CommandContext(ctx, "ip", "-json", "-details", "address").Output()
	if err != nil {
		return Host{}, fmt.Errorf("cannot list this host's addresses: %w", err)
	}
	h, err := ParseHost(out)
	h.local = true
	return h, err
}

func (l hostLink) addresses() (all []address) {
	for _, a := range l.Addresses {
		if subnet, err := cmp.Or(a.Peer, a.Local).Prefix(a.Bits); err == nil && subnet.IsValid() {
			all = append(all, address{a.Local, cmp.Or(a.Peer, a.Local), subnet})
		}
	}
	return all
}
