package wire

import (
	"slices"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

// family returns the family of the instance's prefixes.
func (c Codec) family() ident.Family {
	if c.Version == V2 || c.Family == ident.IPv4 {
		return ident.IPv4
	}
	return ident.IPv6
}

// AppendBody appends the body of the LSA that key names. Only its Type and, in
// OSPFv2, its opaque type matter. Fields that this LSA has no room for are left out.
func (c Codec) AppendBody(b []byte, key Key, body Body) ([]byte, error) {
	e := encoder{Codec: c, kind: key.Kind(c.Version), extended: key.Type.Extended(), b: b}
	body.encode(&e)
	if n := len(e.b) - len(b); n > MaxBodyLen {
		return b, errorf(TooLarge, "%v LSA of %d octets is over the limit of %d", e.kind, LSAHeaderLen+n, MaxLSALen)
	}
	if e.err != nil {
		return b, e.err
	}
	return e.b, nil
}

// Decode returns a body that the caller may keep, with the faults of the TLVs
// that were left out of it.
func (c Codec) Decode(l LSA) (body Body, faults []error, err error) {
	d := NewDecoder(c)
	body, err = d.Decode(l)
	return body, d.Faults(), err
}

// A Decoder decodes one LSA after another, and allocates nothing for routers,
// networks and prefixes.
type Decoder struct {
	codec    Codec
	kind     Kind
	extended bool
	err      error
	faults   []error

	router          RouterLSA
	network         NetworkLSA
	prefixes        PrefixLSA
	interAreaRouter InterAreaRouterLSA
	extendedLink    ExtendedLinkLSA
}

// NewDecoder returns a Decoder for c.
func NewDecoder(c Codec) *Decoder { return &Decoder{codec: c} }

// Decode returns the body of l, or an error if all of l must be ignored. It
// checks the structure, but not the checksum.
//
// The body and its Links, Attached or Prefixes are overwritten by the next
// call. The rest is newly allocated, and nothing refers to l.
func (d *Decoder) Decode(l LSA) (Body, error) {
	d.err, d.faults = nil, d.faults[:0]
	if len(l) < LSAHeaderLen {
		return nil, errorf(BadLength, "%d octets are less than an LSA header", len(l))
	}
	if err := d.codec.checkStructure(l); err != nil {
		return nil, err
	}
	key := l.Key(d.codec.Version)
	d.kind, d.extended = key.Kind(d.codec.Version), key.Type.Extended()
	body := d.body(&cursor{b: l.Body(), d: d}, key.ID)
	if d.err != nil {
		return nil, d.err
	}
	return body, nil
}

// Faults returns an error for each TLV that the last Decode left out.
func (d *Decoder) Faults() []error { return d.faults }

// survived ends a TLV that bears the cost of any fault within it. It reports
// whether there was none, and lets decoding go on either way.
func (d *Decoder) survived() bool {
	if d.err == nil {
		return true
	}
	d.faults, d.err = append(d.faults, d.err), nil
	return false
}

func (d *Decoder) body(c *cursor, id ID) Body {
	switch d.kind {
	case KindRouter:
		return d.routerLSA(c)
	case KindNetwork:
		return d.networkLSA(c)
	case KindInterAreaRouter, KindExtendedASBR:
		return d.interAreaRouterLSA(c, id)
	case KindInterAreaPrefix, KindExternal, KindNSSA, KindIntraAreaPrefix, KindExtendedPrefix:
		return d.prefixLSA(c, id)
	case KindLink:
		return d.linkLSA(c)
	case KindExtendedLink:
		return d.extendedLinkLSA(c)
	case KindGrace:
		return decodeGrace(c)
	case KindRouterInformation:
		return decodeRouterInformation(c)
	case KindTE:
		return decodeTE(c)
	case KindLocator:
		return decodeLocators(c)
	default:
		return &UnknownLSA{slices.Clone(c.b)}
	}
}

func (u *UnknownLSA) encode(e *encoder) { e.octets(u.Data...) }
