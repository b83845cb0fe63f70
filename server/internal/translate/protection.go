package translate

import (
	"time"

	"github.com/segue-routing/segue/engine/config"
)

func fastReroute(c *cursor) config.FastReroute {
	if !c.leaf("enabled").bool() {
		return config.FastReroute{}
	}
	return config.FastReroute{Enabled: true, Node: c.leaf("protection").text() == "NODE", SRLG: c.leaf("srlg").bool()}
}

func microLoopDelay(c *cursor) time.Duration {
	if !c.leaf("enabled").bool() {
		return 0
	}
	return c.leaf("delay").duration(time.Millisecond)
}
