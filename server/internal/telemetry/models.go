package telemetry

import (
	"regexp"
	"strings"
	"sync"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/segue-routing/segue/server/internal/oc"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/yang"
)

var revision = regexp.MustCompile(`revision "?([0-9-]+)`)

// models lists the modules that data or identities come from, and Segue's own.
// The schema imports many more, all of which it deviates away.
var models = sync.OnceValue(func() []*gnmi.ModelData {
	// These lend their groupings to openconfig-network-instance.
	served := map[string]bool{
		"openconfig-aft": true, "openconfig-mpls": true, "openconfig-ospf": true, "openconfig-ospfv2": true,
		"openconfig-segment-routing": true,
	}
	schema.Root().Walk(func(n *schema.Node) { served[n.Module] = true })
	for _, values := range oc.ΛEnum {
		for _, v := range values {
			served[v.DefiningModule] = true
		}
	}

	var all []*gnmi.ModelData
	for _, m := range oc.ΓModelData {
		if !strings.HasPrefix(m.GetName(), "segue") {
			if served[m.GetName()] {
				all = append(all, m)
			}
			continue
		}
		own := &gnmi.ModelData{Name: m.GetName(), Organization: "Segue"}
		text, _ := yang.Files.ReadFile(own.GetName() + ".yang") // the schema was made from it
		if match := revision.FindSubmatch(text); match != nil {
			own.Version = string(match[1])
		}
		all = append(all, own)
	}
	return all
})
