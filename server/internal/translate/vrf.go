package translate

import (
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/common/printable"
)

// maxVRFs bounds the network instances other than the default.
const maxVRFs = 1024

// inVRFs names the parts of a network instance that a VRF may have.
var inVRFs = []string{"name", "config", "protocols", "table-connections"}

// checkNetworkInstance refuses a network instance that is neither the default one nor a VRF that Linux could have.
func checkNetworkInstance(c *cursor) {
	name, kind := c.key(), c.leaf("type")
	isVRF := choose(kind, map[string]bool{"DEFAULT_INSTANCE": false, "L3VRF": true})
	switch {
	case name == networkInstance && isVRF:
		kind.fail("%s is the default instance: name a VRF after its Linux device", networkInstance)
	case name == networkInstance:
	case !isVRF:
		c.fail("the default instance is named %s: give any other the type L3VRF", networkInstance)
	case !isDeviceName(name):
		c.fail("a VRF is named after its Linux device: 1 to %d bytes, with no space, slash or colon, and not all or default", unix.IFNAMSIZ-1)
	default:
		refuseSegmentRouting(c)
	}
}

func isDeviceName(name string) bool {
	return len(name) < unix.IFNAMSIZ && printable.Is(name) && !strings.ContainsAny(name, " /:") &&
		!slices.Contains([]string{"", ".", "..", "all", "default"}, name)
}

func refuseSegmentRouting(vrf *cursor) {
	var visit func(*cursor)
	visit = func(c *cursor) {
		for _, child := range c.children() {
			name := child.schema.Name
			switch defaultOnly := name == "segment-routing" || c == vrf && !slices.Contains(inVRFs, name); {
			case !defaultOnly:
				visit(child)
			case child.asksForSomething():
				child.fail("%s is only for the network instance %s, and %s is a VRF", name, networkInstance, vrf.key())
			}
		}
	}
	visit(vrf)
}

// asksForSomething reports whether anything at or below c is neither a default nor switched off.
func (c *cursor) asksForSomething() bool {
	if c.schema.IsLeaf() {
		return c.text() != c.schema.Default.Text && c.text() != "false"
	}
	return slices.ContainsFunc(c.children(), (*cursor).asksForSomething)
}

// addVRF keeps the configuration of the VRF at c.
func (t *Translation) addVRF(c *cursor, vrf *config.Config) {
	if len(t.VRFs) == maxVRFs {
		c.fail("there are more VRFs than the limit of %d", maxVRFs)
	}
	t.VRFs[c.key()] = vrf
}
