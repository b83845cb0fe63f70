package telemetry

import (
	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/segue-routing/segue/server/internal/schema"
)

func models() (all []*gnmi.ModelData) {
	for _, m := range schema.Modules() {
		all = append(all, &gnmi.ModelData{Name: m.Name, Organization: m.Organization, Version: m.Version})
	}
	return all
}
