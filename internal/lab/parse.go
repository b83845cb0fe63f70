package lab

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/segue-routing/segue/internal/api/configfile"
)

// Parse reads a topology file, checks it and fills in its defaults.
func Parse(data []byte) (*Topology, error) {
	document, err := configfile.Parse(data)
	t := new(Topology)
	if err == nil {
		err = document.Decode(t)
	}
	if err == nil {
		err = t.complete()
	}
	if err != nil {
		return nil, fmt.Errorf("topology: %w", err)
	}
	return t, nil
}

// complete checks t and fills in its defaults. Doing so again changes nothing.
func (t *Topology) complete() error {
	if len(t.OSPF) == 0 {
		t.OSPF = []Instance{V2}
	}
	t.Hello = cmp.Or(t.Hello, 1)
	t.Dead = cmp.Or(t.Dead, 4*t.Hello)
	t.Retransmit = cmp.Or(t.Retransmit, 2)
	err := cmp.Or(
		within("the number of routers", len(t.Routers), 1, MaxRouters),
		within("the number of links", len(t.Links), 0, MaxLinks),
		within("hello", t.Hello, 1, 16383),
		within("dead", t.Dead, t.Hello+1, 65535),
		within("retransmit", t.Retransmit, 2, 65535),
	)
	if err != nil {
		return err
	}
	for i := range t.Links {
		if err := t.completeLink(i); err != nil {
			return fmt.Errorf("link %d (%q): %w", i+1, t.Links[i].Name, err)
		}
	}
	for i := range t.Routers {
		if err := t.completeRouter(i); err != nil {
			return fmt.Errorf("router %d (%q): %w", i+1, t.Routers[i].Name, err)
		}
	}
	for i := range t.Areas {
		if err := t.completeArea(i); err != nil {
			return fmt.Errorf("area %v: %w", t.Areas[i].ID, err)
		}
	}
	for i, v := range t.VirtualLinks {
		for _, name := range v.Routers {
			if !slices.Contains(t.areasOf(name), v.Transit) {
				return fmt.Errorf("virtual link %d: no router %q has a link in area %v", i+1, name, v.Transit)
			}
		}
	}
	return nil
}

func (t *Topology) completeLink(i int) error {
	l := &t.Links[i]
	l.Name = cmp.Or(l.Name, strings.Join(l.Routers, "-"))
	if len(l.Routers) == 2 {
		l.Type = cmp.Or(l.Type, PointToPoint)
	}
	l.Type = cmp.Or(l.Type, Broadcast)
	l.Addressing = cmp.Or(l.Addressing, Numbered)
	l.Metric = cmp.Or(l.Metric, 10)
	l.MTU = cmp.Or(l.MTU, 1500)
	if l.Auth != (Auth{}) {
		l.Auth.Key = cmp.Or(l.Auth.Key, "segue")
		l.Auth.KeyID = cmp.Or(l.Auth.KeyID, 1)
	}

	switch {
	case len(l.Routers) == 0:
		return errors.New("it has no routers")
	case l.Name == "lo" || l.Name == externalInterface ||
		slices.ContainsFunc(t.Links[:i], func(o LinkSpec) bool { return o.Name == l.Name }):
		return errors.New("the name is taken; give the link another")
	case len(l.Routers) != 2 && (l.Type == PointToPoint || l.Addressing == Peer || l.Addressing == Unnumbered):
		return fmt.Errorf("a %s link with %s addressing needs two routers", l.Type, l.Addressing)
	case l.Auth.Key != "" && !keyPattern.MatchString(l.Auth.Key):
		return errors.New("a key may hold only letters, digits, - and _")
	}
	for j, name := range l.Routers {
		if t.router(name) < 0 {
			return fmt.Errorf("there is no router %q", name)
		}
		if slices.Contains(l.Routers[:j], name) {
			return fmt.Errorf("router %q is on it twice", name)
		}
	}
	return cmp.Or(
		checkName(l.Name),
		oneOf("type", l.Type, PointToPoint, Broadcast, PointToMultipoint, NBMA),
		oneOf("addressing", l.Addressing, Numbered, Peer, Unnumbered, LinkLocal),
		oneOf("auth v2", cmp.Or(l.Auth.V2, MD5), Simple, MD5, HMACSHA1, HMACSHA256, HMACSHA384, HMACSHA512),
		oneOf("auth v3", cmp.Or(l.Auth.V3, HMACSHA1), HMACSHA1, HMACSHA256, HMACSHA384, HMACSHA512),
		within("key-id", l.Auth.KeyID, 0, 255),
		within("mtu", l.MTU, 1280, switchMTU),
		within("metric", l.Metric, 1, 65535),
		l.Attributes.check(),
		l.checkByRouter("metrics", l.Metrics, 1, 65535),
		l.checkByRouter("priorities", l.Priorities, 0, 255),
	)
}

func (l *LinkSpec) checkByRouter(field string, values map[string]int, lo, hi int) error {
	for name, value := range values {
		if !slices.Contains(l.Routers, name) {
			return fmt.Errorf("%s: router %q is not on this link", field, name)
		}
		if err := within(field+": "+name, value, lo, hi); err != nil {
			return err
		}
	}
	return nil
}

func (t *Topology) completeRouter(i int) error {
	r := &t.Routers[i]
	r.Daemon = cmp.Or(r.Daemon, Segue)
	if len(r.OSPF) == 0 && r.Daemon != Host {
		r.OSPF = t.OSPF
	}
	if r.Area == nil {
		r.Area = new(AreaID(0))
		if areas := t.areasOf(r.Name); len(areas) > 0 {
			*r.Area = areas[0]
		}
	}
	if len(r.Externals.Prefixes) > 0 {
		r.Externals.Type = cmp.Or(r.Externals.Type, 2)
		r.Externals.Metric = cmp.Or(r.Externals.Metric, 20)
	}
	r.SR = cmp.Or(r.SR, new(t.SR && (r.Daemon == Segue || r.Daemon == FRR)))
	if *r.SR {
		if len(r.SRGB) == 0 {
			r.SRGB = []LabelRange{{16000, 23999}}
		}
		r.SRLB = cmp.Or(r.SRLB, LabelRange{15000, 15999})
		r.Index = cmp.Or(r.Index, new(i+1))
		r.Index6 = cmp.Or(r.Index6, new(i+101))
		r.PHP = cmp.Or(r.PHP, Pop)
	} else if len(r.SRGB) > 0 || r.SRLB != (LabelRange{}) || r.Index != nil || r.Index6 != nil || r.PHP != "" {
		return errors.New("srgb, srlb, index, index6 and php need sr: true")
	}

	if t.router(r.Name) != i {
		return errors.New("the name is taken")
	}
	for j, in := range r.OSPF {
		if err := oneOf("ospf", in, V2, V3, V3IPv4); err != nil {
			return err
		}
		if slices.Contains(r.OSPF[:j], in) {
			return fmt.Errorf("ospf lists %s twice", in)
		}
	}
	for in := range r.ExtraOSPF {
		if err := oneOf("extra-ospf", in, r.OSPF...); err != nil {
			return err
		}
	}
	if len(r.Locators) > 0 && !slices.Contains(r.OSPF, V3) {
		return errors.New("locators need ospf v3")
	}
	return cmp.Or(
		checkName(r.Name),
		oneOf("daemon", r.Daemon, Segue, FRR, BIRD, Host),
		oneOf("php", cmp.Or(r.PHP, Pop), Pop, NoPHP, ExplicitNull),
		within("externals: type", cmp.Or(r.Externals.Type, 2), 1, 2),
		within("externals: metric", r.Externals.Metric, 0, 1<<24-2),
		checkPrefixes("externals", r.Externals.Prefixes),
		checkPrefixes("locators", r.Locators),
		r.checkDaemon(),
	)
}

// checkDaemon refuses the router settings that its daemon has no way to honour.
func (r *RouterSpec) checkDaemon() error {
	var lacks string
	switch {
	case r.Daemon == Segue:
	case len(r.Locators) > 0:
		lacks = "locators"
	case len(r.Args) > 0:
		lacks = "args"
	case r.Daemon == FRR && len(r.SRGB) > 1:
		lacks = "an SRGB of several ranges"
	case r.Daemon == FRR && slices.Contains(r.OSPF, V3IPv4):
		lacks = "OSPFv3 for IPv4"
	case r.Daemon != FRR && *r.SR:
		lacks = "segment routing"
	case r.Daemon == Host && (len(r.OSPF) > 0 || r.Extra != ""):
		lacks = "ospf or extra"
	}
	if lacks != "" {
		return fmt.Errorf("%s does not support %s", r.Daemon, lacks)
	}
	return nil
}

func (t *Topology) completeArea(i int) error {
	a := &t.Areas[i]
	a.Type = cmp.Or(a.Type, Normal)
	switch {
	case slices.ContainsFunc(t.Areas[:i], func(o Area) bool { return o.ID == a.ID }):
		return errors.New("it is listed twice")
	case a.ID == 0 && a.Type != Normal:
		return errors.New("the backbone is always a normal area")
	case a.NoSummary && a.Type == Normal:
		return errors.New("no-summary needs type stub or nssa")
	}
	return cmp.Or(oneOf("type", a.Type, Normal, Stub, NSSA), checkPrefixes("ranges", a.Ranges))
}

// router returns the position of the named router, or -1.
func (t *Topology) router(name string) int {
	return slices.IndexFunc(t.Routers, func(r RouterSpec) bool { return r.Name == name })
}

// areasOf returns the areas of the named router's links, in order.
func (t *Topology) areasOf(name string) []AreaID {
	var areas []AreaID
	for _, l := range t.Links {
		if slices.Contains(l.Routers, name) {
			areas = append(areas, l.Area)
		}
	}
	slices.Sort(areas)
	return slices.Compact(areas)
}

// Names and keys end up in commands, paths and other daemons' configuration files.
var (
	namePattern = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]{0,14}$`)
	keyPattern  = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)
)

func checkName(name string) error {
	if !namePattern.MatchString(name) {
		return fmt.Errorf("the name %q is not a letter followed by up to 14 letters, digits, - or _", name)
	}
	return nil
}

func checkPrefixes(field string, prefixes []netip.Prefix) error {
	for _, p := range prefixes {
		if !p.IsValid() || p != p.Masked() {
			return fmt.Errorf("%s: %v is not a network's prefix", field, p)
		}
	}
	return nil
}

func oneOf[T ~string](field string, value T, allowed ...T) error {
	if !slices.Contains(allowed, value) {
		return fmt.Errorf("%s is %q, not one of %v", field, value, allowed)
	}
	return nil
}

func within(field string, value, lo, hi int) error {
	if value < lo || value > hi {
		return fmt.Errorf("%s is %d, outside %d to %d", field, value, lo, hi)
	}
	return nil
}
