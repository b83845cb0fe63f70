package translate

import (
	"cmp"
	"time"

	"github.com/segue-routing/segue/engine/config"
)

var networkTypes = map[string]config.NetworkType{
	"BROADCAST_NETWORK":           config.Broadcast,
	"POINT_TO_POINT_NETWORK":      config.PointToPoint,
	"POINT_TO_MULTIPOINT_NETWORK": config.PointToMultipoint,
	"NON_BROADCAST_NETWORK":       config.NBMA,
}

func (t *translator) iface(c *cursor) config.Interface {
	i := config.Interface{
		Name:           cmp.Or(c.at("interface-ref").leaf("interface").text(), c.key()),
		Type:           choose(c.leaf("network-type"), networkTypes),
		Passive:        c.leaf("passive").bool(),
		Cost:           c.leaf("metric").uint16(),
		Priority:       c.leaf("priority").uint8(),
		IgnoreMTU:      c.leaf("ignore-mtu").bool(),
		Timers:         timers(c.at("timers")),
		Authentication: t.authentication(c.at("authentication")),
		Neighbors:      each(c, "static-neighbors/static-neighbor", staticNeighbor),
		BFD:            bfd(c.at("enable-bfd")),
	}
	t.noteSubject(c, "interface "+i.Name)
	if t.scope.version == config.V3 {
		id := c.leaf("instance-id")
		i.InstanceID = id.uint8()
		if !id.isSet() && t.scope.family == config.IPv4 {
			i.InstanceID = 64 // RFC 5838 §2.1
		}
	}
	t.interfaceSegments(c.at("segment-routing"), &i)
	return i
}

func timers(c *cursor) config.Timers {
	return config.Timers{
		Hello:         c.leaf("hello-interval").duration(time.Second),
		Dead:          c.leaf("dead-interval").duration(time.Second),
		Retransmit:    c.leaf("retransmission-interval").duration(time.Second),
		TransmitDelay: c.leaf("interface-transmission-delay").duration(time.Second),
	}
}

func staticNeighbor(c *cursor) config.StaticNeighbor {
	return config.StaticNeighbor{
		Address:      c.leaf("neighbor-ip-address").address(),
		Priority:     c.leaf("priority").uint8(),
		PollInterval: c.leaf("poll-interval").duration(time.Second),
		Cost:         c.leaf("metric").uint16(),
	}
}

func bfd(c *cursor) *config.BFD {
	if !c.leaf("enabled").bool() {
		return nil
	}
	return &config.BFD{
		MinTx:      c.leaf("desired-minimum-tx-interval").duration(time.Microsecond),
		MinRx:      c.leaf("required-minimum-receive").duration(time.Microsecond),
		Multiplier: c.leaf("detection-multiplier").uint8(),
	}
}
