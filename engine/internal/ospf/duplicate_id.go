package ospf

import (
	"fmt"
	"time"

	"github.com/segue-routing/segue/engine/internal/advert"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/lsdb"
	"github.com/segue-routing/segue/engine/internal/problem"
	"github.com/segue-routing/segue/engine/state"
)

// A router that has our ID and is not a neighbour shows in one of two ways. Usually it
// keeps replacing our LSAs. But FRR passes nothing between two of its neighbours that
// have one ID, and then the only sign is that it has more links to that ID than to us.

const (
	// rivalSilence is how long after its last LSA a router with our ID is taken to be gone.
	rivalSilence = time.Minute
	renumber     = "give each router a router-id of its own"
)

// noteSuperseded counts a newer instance of an LSA that this run has originated.
// Once or twice is an earlier run. Again and again is a rival.
func (in *Instance) noteSuperseded(o *ownLSA) {
	now := in.time()
	if now-o.lastSuperseded > rivalSilence {
		o.superseded = 0
	}
	o.superseded++
	o.lastSuperseded = now
	if o.superseded > 2 {
		in.problems.RaiseFor(rivalSilence, problem.Key{Kind: routerIDShared},
			fmt.Sprintf("another router seems to have this router ID, %v, and keeps replacing its LSAs", in.routerID), renumber)
	}
}

// linksToSelf compares the links that other routers have to our ID with our own to them.
type linksToSelf struct {
	advertised map[areaRouter]int
	// surplus says since when a neighbour has had more.
	surplus map[areaRouter]lsdb.Time
	check   *clock.Timer
}

// countLinksToSelf adds an LSA's links to this router, or with a sign of -1 takes them away.
func (in *Instance) countLinksToSelf(src advert.Source, c *advert.Content, sign int) {
	links := 0
	for i := 0; c.HasRouter && i < len(c.Router.Links); i++ {
		if c.Router.Links[i].To == advert.RouterVertex(in.routerID) {
			links++
		}
	}
	for i := 0; c.HasNetwork && i < len(c.Network.Attached); i++ {
		if c.Network.Attached[i] == in.routerID {
			links++
		}
	}
	if links == 0 || src.AdvRouter == in.routerID {
		return
	}
	l, from := &in.linksToSelf, areaRouter{src.Scope.Area, src.AdvRouter}
	l.advertised[from] += sign * links
	if l.advertised[from] == 0 {
		delete(l.advertised, from)
	}
	l.check.Start(time.Second)
}

// checkLinksToSelf allows a neighbour the time to notice a link that has failed.
// It leaves out other routers, whose LSAs may outlive them.
func (in *Instance) checkLinksToSelf() {
	l, now := &in.linksToSelf, in.time()
	own, full := map[areaRouter]int{}, map[areaRouter]bool{}
	for n := range in.neighbors() {
		key := areaRouter{n.iface.area.config.ID, n.id}
		own[key]++
		full[key] = full[key] || n.state == state.Full
	}
	before := l.surplus
	l.surplus = map[areaRouter]lsdb.Time{}
	var witness areaRouter
	for key, links := range own {
		if !full[key] || l.advertised[key] <= links {
			continue
		}
		since, known := before[key]
		if !known {
			since = now
		}
		l.surplus[key] = since
		l.check.Start(time.Second)
		if now-since > in.longestDeadInterval()+settleMargin && key.router > witness.router {
			witness = key
		}
	}
	key := problem.Key{Kind: routerIDShared, Subject: "links"}
	if witness.router == 0 {
		in.problems.Clear(key)
		return
	}
	in.problems.Raise(key, fmt.Sprintf("another router seems to have this router ID, %v, since %v has more links to it than to this router",
		in.routerID, witness.router), renumber)
}
