package trace

import (
	"context"
	"slices"
)

// corridor is every cheapest path that meets a request, as a graph with no
// cycles. A packet that stays inside it has the right cost and avoids what it
// must, whichever branches it takes.
type corridor struct {
	head, tail *place
	// places are in order of discovery from the head.
	places []*place
}

// place is a router on one leg of the way. A router to visit ends one leg and starts the next.
type place struct {
	router  *router
	out, in []step
}

type step struct {
	link     *link
	from, to *place
}

func (n *network) newCorridor(ctx context.Context, stops []*router, usable func(*link) bool, strict bool) (*corridor, error) {
	c := &corridor{head: &place{router: stops[0]}}
	c.tail, c.places = c.head, []*place{c.head}
	for _, stop := range stops[1:] {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		start := c.tail
		allowed := func(l *link) bool { return usable(l) && (!strict || l.from == start.router && l.to == stop) }
		costs := n.costsTo([]seed{{router: stop}}, allowed)
		if costs[start.router.number] == unreachable {
			if strict {
				return nil, errorf(ErrNotFound, "there is no usable link from %v to %v", start.router, stop)
			}
			return nil, errorf(ErrNotFound, "no path from %v to %v meets the constraints", start.router, stop)
		}
		leg := map[*router]*place{start.router: start}
		for queue := []*place{start}; len(queue) > 0; queue = queue[1:] {
			for _, l := range queue[0].router.out {
				if !allowed(l) || !l.descends(costs) {
					continue
				}
				if leg[l.to] == nil {
					leg[l.to] = &place{router: l.to}
					queue, c.places = append(queue, leg[l.to]), append(c.places, leg[l.to])
				}
				queue[0].join(l, leg[l.to])
			}
		}
		if c.tail = leg[stop]; len(c.places) > 10*MaxHops {
			return nil, errorf(ErrTooLarge, "the equal-cost paths have more than %d hops in all", 10*MaxHops)
		}
	}
	return c, nil
}

func (p *place) join(l *link, to *place) {
	s := step{l, p, to}
	p.out, to.in = append(p.out, s), append(to.in, s)
}

// over returns where a link leads from p, or nil if it leaves the corridor.
func (p *place) over(l *link) *place {
	if i := slices.IndexFunc(p.out, func(s step) bool { return s.link == l }); i >= 0 {
		return p.out[i].to
	}
	return nil
}

func (c *corridor) firstPath() []*link {
	var links []*link
	for p := c.head; p != c.tail; p = p.out[0].to {
		links = append(links, p.out[0].link)
	}
	return links
}
