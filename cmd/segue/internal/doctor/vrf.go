package doctor

import (
	"context"
	"strings"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
)

// vrfs adds what is wrong in some VRFs. What is right in them is only counted.
func (r *Report) vrfs(ctx context.Context, c *client.Client, names []string) error {
	for _, name := range names {
		var found Report
		if err := found.networkInstance(ctx, c.InVRF(name)); err != nil {
			return err
		}
		for _, f := range found {
			if f.Level != OK {
				r.add(f.Level, "vrfs", name+": "+f.Text, strings.ReplaceAll(f.Remedy, "`segue show ", "`segue --vrf "+name+" show "))
			}
		}
	}
	if len(names) > 0 {
		r.pass("vrfs", "%s, and none is at fault", terminal.Count(len(names), "VRF"))
	}
	return nil
}
