package label

import (
	"fmt"

	"github.com/segue-routing/segue/engine/config"
)

// Claim is a value with its holder.
type Claim struct {
	Pool  config.Pool
	Value uint32
	Holder
}

// Blocks returns the SRGB and SRLB of the instances that have segment routing enabled.
func Blocks(c *config.Config) (srgb, srlb config.Block) {
	for i := range c.Instances {
		sr := &c.Instances[i].SegmentRouting
		if sr.Enabled && len(sr.SRGB) > 0 {
			srgb = sr.SRGB
		}
		if sr.Enabled && len(sr.SRLB) > 0 {
			srlb = sr.SRLB
		}
	}
	return srgb, srlb
}

// Configured lists what the Prefix-SIDs and Adj-SIDs of those instances must hold.
func Configured(c *config.Config) []Claim {
	var claims []Claim
	prefixSIDs := func(sids []config.PrefixSID) {
		for _, s := range sids {
			// One prefix may have its index in several instances and areas.
			use := "prefix-sid " + s.Prefix.String()
			claims = append(claims, Claim{config.SRGBIndexes, s.Index, Holder{Use: use, Share: fmt.Sprint(use, " ", s.Algorithm)}})
		}
	}
	for i := range c.Instances {
		instance := &c.Instances[i]
		if !instance.SegmentRouting.Enabled {
			continue
		}
		prefixSIDs(instance.SegmentRouting.PrefixSIDs)
		for _, area := range instance.Areas {
			for j := range area.Interfaces {
				iface := &area.Interfaces[j]
				prefixSIDs(iface.PrefixSIDs)
				for _, s := range iface.AdjacencySIDs {
					h := Holder{Use: fmt.Sprintf("adjacency-sid %d on %s", s.Label, iface.Name)}
					if s.Group {
						h.Share = fmt.Sprint("adjacency group of ", instance.Name, " ", instance.Version)
					}
					claims = append(claims, Claim{config.SRLBLabels, s.Label, h})
				}
			}
		}
	}
	return claims
}
