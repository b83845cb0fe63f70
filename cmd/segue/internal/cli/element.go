package cli

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/common/hostprefix"
)

const elementHelp = `  r3, 192.0.2.3        a router, by hostname, router ID or host address
  if:ADDRESS           a link, by the address of the interface to leave by
  if:ADDRESS@ROUTER    the same on a LAN, with the router to go to
  prefix-sid:INDEX     a router, by its Prefix-SID
  adj-sid:LABEL        a link, by its Adj-SID
  index:N, label:N     a SID of either kind
  end:SID, end.x:SID   a router or a link, by its SRv6 SID
  service:ID           a service at the element before: text, or 0x and octets
  egress-service:ID    the same, applied as packets leave`

// A resolver turns what people call routers into what paths and bindings carry.
type resolver struct {
	client.Network
	ipv6 bool
}

// chooseFamily takes the family of the first address or prefix among some words.
// A router ID does not count. With none, it prefers IPv4 if any is routed.
func (r *resolver) chooseFamily(words ...string) {
	for _, w := range words {
		w, _, _ = strings.Cut(strings.TrimPrefix(w, "~"), "@")
		for _, kind := range []string{"if:", "end:", "end.x:"} {
			w = strings.TrimPrefix(w, kind)
		}
		if p, err := parsePrefix(w); err == nil {
			if ids, _ := r.Find(w); len(ids) == 0 {
				r.ipv6 = p.Addr().Is6()
				return
			}
		}
	}
	r.ipv6 = !slices.ContainsFunc(r.GetPrefixes(), func(p *seguev1.Prefix) bool { return !strings.Contains(p.GetPrefix(), ":") })
}

func (r *resolver) family() string {
	if r.ipv6 {
		return "IPv6"
	}
	return "IPv4"
}

// address returns a router's host address. An address that is no router's ID stands for itself.
func (r *resolver) address(name string) (netip.Addr, error) {
	ids, err := r.Find(name)
	if err != nil {
		return netip.Addr{}, err
	}
	literal, _ := netip.ParseAddr(name)
	advertised := func(p *seguev1.Prefix) bool { return p.GetPrefix() == hostprefix.Of(literal).String() }
	if literal.IsValid() && literal.Is6() == r.ipv6 && (len(ids) == 0 || slices.ContainsFunc(r.GetPrefixes(), advertised)) {
		return literal, nil
	}
	switch a := r.HostAddress(ids, r.ipv6); {
	case a.IsValid():
		return a, nil
	case len(ids) > 0:
		return a, fmt.Errorf("%s advertises no %s host address: give it one on its loopback", name, r.family())
	default:
		return a, fmt.Errorf("%q is neither a router in `segue show routers` nor an %s address", name, r.family())
	}
}

// id returns a router's ID. One that is not known must be given as a dotted quad.
func (r *resolver) id(name string) (string, error) {
	if a, err := netip.ParseAddr(name); err == nil && a.Is4() {
		return name, nil
	}
	ids, err := r.Find(name)
	if err != nil || len(ids) == 0 {
		return "", cmp.Or(err, fmt.Errorf("%q is neither a router in `segue show routers` nor a router ID", name))
	}
	if r.ipv6 { // instances are listed with OSPFv2's first
		return ids[len(ids)-1], nil
	}
	return ids[0], nil
}

func (r *resolver) elements(words []string) ([]*seguev1.Element, error) {
	elements := make([]*seguev1.Element, len(words))
	for i, w := range words {
		text, loose := strings.CutPrefix(strings.TrimSpace(w), "~")
		elements[i] = &seguev1.Element{Loose: loose}
		if err := r.fill(elements[i], text); err != nil {
			return nil, fmt.Errorf("element %d of --via: %w", i+1, err)
		}
	}
	return elements, nil
}

func (r *resolver) fill(e *seguev1.Element, text string) (err error) {
	kind, value, _ := strings.Cut(text, ":")
	number := func() uint32 {
		n, ok := parseNumber(value)
		if !ok {
			err = fmt.Errorf("%q is not a number", value)
		}
		return n
	}
	address := func(text string) string {
		a, bad := netip.ParseAddr(text)
		if bad != nil {
			err = fmt.Errorf("%q is not an address", text)
		}
		return a.String()
	}
	switch kind {
	case "prefix-sid":
		e.Id = &seguev1.Element_PrefixSidIndex{PrefixSidIndex: number()}
	case "adj-sid":
		e.Id = &seguev1.Element_AdjacencySidLabel{AdjacencySidLabel: number()}
	case "index":
		e.Id = &seguev1.Element_SidIndex{SidIndex: number()}
	case "label":
		e.Id = &seguev1.Element_SidLabel{SidLabel: number()}
	case "end":
		e.Id = &seguev1.Element_Srv6NodeSid{Srv6NodeSid: address(value)}
	case "end.x":
		e.Id = &seguev1.Element_Srv6AdjacencySid{Srv6AdjacencySid: address(value)}
	case "if":
		local, far, onLAN := strings.Cut(value, "@")
		e.Id = &seguev1.Element_InterfaceAddress{InterfaceAddress: address(local)}
		if onLAN && err == nil {
			e.Neighbor, err = r.id(far)
		}
	case "service", "egress-service":
		octets := []byte(value)
		if digits, ok := strings.CutPrefix(value, "0x"); ok {
			octets, err = hex.DecodeString(digits)
			if err != nil {
				return fmt.Errorf("%q is not pairs of hexadecimal digits", value)
			}
		}
		e.Id, e.Egress = &seguev1.Element_Service{Service: octets}, kind != "service"
	case "":
		if text == "" {
			return errors.New("it is empty")
		}
		fallthrough
	default:
		var a netip.Addr
		a, err = r.address(text)
		e.Id = &seguev1.Element_Node{Node: a.String()}
	}
	return err
}

// tail returns the host prefix of the router at which some elements end.
func (r *resolver) tail(elements []*seguev1.Element) (string, error) {
	var at, prefix string
	for _, e := range elements {
		if e.GetService() == nil {
			at, prefix = r.after(e, at)
		}
	}
	if a := r.HostAddress([]string{at}, r.ipv6); prefix == "" && a.IsValid() {
		prefix = hostprefix.Of(a).String()
	}
	if prefix == "" {
		return "", errors.New("the last element leads to no known router's host address: give the tail's --prefix")
	}
	return prefix, nil
}

// after returns the router that an element leads to from the one before, and the prefix if it names one.
func (r *resolver) after(e *seguev1.Element, before string) (router, prefix string) {
	if a, err := netip.ParseAddr(e.GetNode()); err == nil {
		prefix = hostprefix.Of(a).String()
		for _, p := range r.GetPrefixes() {
			if p.GetPrefix() == prefix && p.GetType() == seguev1.RouteType_ROUTE_TYPE_INTRA_AREA {
				router = p.GetRouter()
			}
		}
		return router, prefix
	}
	for _, l := range r.GetLinks() {
		if l.GetInterface() == e.GetInterfaceAddress() {
			return cmp.Or(e.GetNeighbor(), l.GetTo()), ""
		}
	}
	for _, s := range r.GetSids() {
		switch {
		case !isElement(s, e):
		case s.GetType() == seguev1.SidType_SID_TYPE_PREFIX:
			return s.GetRouter(), s.GetPrefix()
		case s.GetLabel() == 0 || s.GetRouter() == before || before == "" && router == "": // a label is its router's own
			router = cmp.Or(s.GetNeighbor(), s.GetRouter())
		}
	}
	return cmp.Or(e.GetNeighbor(), router), ""
}

func isElement(s *seguev1.Sid, e *seguev1.Element) bool {
	_, indexed := s.GetValue().(*seguev1.Sid_Index)
	switch id := e.GetId().(type) {
	case *seguev1.Element_PrefixSidIndex:
		return indexed && s.GetIndex() == id.PrefixSidIndex
	case *seguev1.Element_SidIndex:
		return indexed && s.GetIndex() == id.SidIndex
	case *seguev1.Element_AdjacencySidLabel, *seguev1.Element_SidLabel:
		return s.GetLabel() != 0 && s.GetLabel() == e.GetAdjacencySidLabel()+e.GetSidLabel()
	}
	return s.GetAddress() != "" && s.GetAddress() == e.GetSrv6NodeSid()+e.GetSrv6AdjacencySid()
}

// elementText writes a topological element as --via reads it.
func elementText(e *seguev1.Element) string {
	text := cmp.Or(e.GetNode(), labelled("end:", e.GetSrv6NodeSid()), labelled("end.x:", e.GetSrv6AdjacencySid()))
	switch id := e.GetId().(type) {
	case *seguev1.Element_InterfaceAddress:
		text = "if:" + id.InterfaceAddress + labelled("@", e.GetNeighbor())
	case *seguev1.Element_PrefixSidIndex:
		text = fmt.Sprint("prefix-sid:", id.PrefixSidIndex)
	case *seguev1.Element_AdjacencySidLabel:
		text = fmt.Sprint("adj-sid:", id.AdjacencySidLabel)
	case *seguev1.Element_SidIndex:
		text = fmt.Sprint("index:", id.SidIndex)
	case *seguev1.Element_SidLabel:
		text = fmt.Sprint("label:", id.SidLabel)
	}
	if e.GetLoose() {
		return "~" + text
	}
	return text
}

// route reads a binding's hops.
func (r *resolver) route(flag string, words []string) ([]*seguev1.ExplicitHop, error) {
	hops := make([]*seguev1.ExplicitHop, len(words))
	for i, w := range words {
		text, loose := strings.CutPrefix(strings.TrimSpace(w), "~")
		hops[i] = &seguev1.ExplicitHop{Loose: loose}
		var err error
		if name, id, unnumbered := strings.Cut(text, "%"); unnumbered {
			var ok bool
			hops[i].RouterId, err = r.id(name)
			hops[i].InterfaceId, ok = parseNumber(id)
			if !ok {
				err = fmt.Errorf("the interface ID %q is not a number", id)
			}
		} else {
			var a netip.Addr
			a, err = r.address(text)
			hops[i].Address = a.String()
		}
		if err != nil {
			return nil, fmt.Errorf("hop %d of %s: %w", i+1, flag, err)
		}
	}
	return hops, nil
}
