package wire

import (
	"fmt"
	"math"
	"slices"

	"github.com/segue-routing/segue/internal/protocol/te"
)

// Link attributes: RFC 3630 §2.5, RFC 4203 §1.3, RFC 7308 §2 and RFC 7471 §4, and
// the ASLA sub-TLV that carries them for an application, RFC 9492 §5.

// ASLA is an Application-Specific Link Attributes sub-TLV.
type ASLA struct {
	// Any is set if both masks have a length of zero: the attributes are for
	// every application that no other ASLA names.
	Any bool
	// Standard and User are the masks. Bit 0 is the most significant.
	Standard, User uint64
	Attributes     te.Attributes // never the maximum bandwidth (RFC 9492 §7)
	Unknown        []TLV
}

// StandardMask returns the mask that names the given applications.
func StandardMask(a te.Applications) uint64 { return uint64(a&te.Standard) << 56 }

// Applications returns the known applications that the standard mask names.
func (a *ASLA) Applications() te.Applications { return te.Applications(a.Standard>>56) & te.Standard }

// String returns the ASLA as in "for=lfa,flex-algo te-metric=7".
func (a ASLA) String() string {
	users := "for=" + a.Applications().String()
	if a.Any {
		users = "for=any"
	} else if a.User != 0 || a.Standard != StandardMask(a.Applications()) {
		users += fmt.Sprintf(" masks=%016x,%016x", a.Standard, a.User)
	}
	return users + " " + a.Attributes.String() + unknownText(a.Unknown)
}

func validMaskLength(n uint8) bool { return n == 0 || n == 4 || n == 8 }

func decodeASLA(c *cursor) ASLA {
	b := c.take(4)
	if !validMaskLength(b[0]) || !validMaskLength(b[1]) {
		c.fail("has a mask whose length is not 0, 4 or 8")
		return ASLA{}
	}
	a := ASLA{Any: b[0]+b[1] == 0, Standard: c.mask(b[0]), User: c.mask(b[1])}
	attributes := attributeDecoder{points: &c.d.codec.codePoints().attributes}
	for c.more() {
		if t := c.tlv(); !attributes.decode(&t) {
			t.keep(&a.Unknown)
		}
	}
	a.Attributes = attributes.result(c)
	return a
}

func (c *cursor) mask(length uint8) uint64 {
	var b [8]byte
	copy(b[:], c.take(int(length)))
	return be.Uint64(b[:])
}

func (a ASLA) encode(e *encoder) {
	standard, user := shortestMask(a.Standard), shortestMask(a.User)
	if !a.Any && len(standard)+len(user) == 0 {
		standard = zeros[:4]
	}
	start := e.open(e.codePoints().asla)
	e.octets(byte(len(standard)), byte(len(user)), 0, 0)
	e.octets(standard...)
	e.octets(user...)
	e.attributes(&e.codePoints().attributes, &a.Attributes)
	e.unknown(a.Unknown)
	e.close(start)
}

func shortestMask(mask uint64) []byte {
	return be.AppendUint64(nil, mask)[:when(mask != 0, 4)+when(uint32(mask) != 0, 4)]
}

// anomalous is the A bit of RFC 7471 §4.
const anomalous = 0x80

// An attributeDecoder collects attributes from sub-TLVs. A faulty or repeated
// one costs only itself.
type attributeDecoder struct {
	points     *attributeCodePoints
	attributes te.Attributes
	extended   te.Groups
}

// decode reads t if it is an attribute, and reports whether it is.
func (d *attributeDecoder) decode(t *cursor) bool {
	var a te.Attributes
	var flags uint8
	var extended te.Groups
	switch p := d.points; t.typ {
	case 0: // stands for an attribute that cannot occur here
		return false
	case p.metric:
		a.Has, a.Metric = te.HasMetric, t.u32()
	case p.group:
		a.Has, a.Groups = te.HasGroups, te.Groups{t.u32()}
	case p.extendedGroup:
		extended = append(te.Groups{t.u32()}, t.words()...)
	case p.srlg:
		a.Has, a.SRLGs = te.HasSRLGs, t.words()
	case p.maxBandwidth:
		a.Has, a.MaxBandwidth = te.HasMaxBandwidth, t.bandwidth()
	case p.delay:
		a.Has = te.HasDelay
		flags, a.Delay = t.split()
	case p.minMaxDelay:
		a.Has = te.HasMinMaxDelay
		flags, a.MinDelay = t.split()
		_, a.MaxDelay = t.split()
	case p.delayVariation:
		a.Has = te.HasDelayVariation
		_, a.DelayVariation = t.split()
	case p.loss:
		a.Has = te.HasLoss
		flags, a.Loss = t.split()
	default:
		return false
	}
	t.end()
	a.Anomalous = when(flags&anomalous != 0, a.Has)
	switch {
	case !t.d.survived():
	case d.attributes.Has&a.Has != 0 || d.extended != nil && extended != nil:
		t.ignore("is repeated")
	case extended != nil:
		d.extended = extended
	default:
		d.attributes = d.attributes.Fill(a)
	}
	return true
}

// result joins the two forms of administrative group (RFC 7308 §2.3.1).
func (d *attributeDecoder) result(parent *cursor) te.Attributes {
	a := d.attributes
	if d.extended != nil {
		if a.Has&te.HasGroups != 0 && a.Groups[0] != d.extended[0] {
			parent.ignore("has an extended administrative group that contradicts the plain one")
			d.extended[0] = a.Groups[0]
		}
		a.Has, a.Groups = a.Has|te.HasGroups, d.extended
	}
	a.Groups = withoutTrailingZeros(a.Groups)
	return a
}

func withoutTrailingZeros(words []uint32) []uint32 {
	for len(words) > 0 && words[len(words)-1] == 0 {
		words = words[:len(words)-1]
	}
	return slices.Clip(words)
}

// words reads the rest as 32-bit numbers.
func (c *cursor) words() []uint32 {
	var words []uint32
	for c.more() {
		words = append(words, c.u32())
	}
	return words
}

func (c *cursor) bandwidth() float32 {
	b := math.Float32frombits(c.u32())
	if !(b >= 0 && b <= math.MaxFloat32) {
		c.fail("is negative, infinite or not a number")
	}
	return b
}

func (e *encoder) attributes(p *attributeCodePoints, a *te.Attributes) {
	put := func(attribute te.Set, typ uint16, words ...uint32) {
		if a.Has&attribute != 0 && typ != 0 {
			e.tlv32(typ, words...)
		}
	}
	flagged := func(attribute te.Set, value uint32) uint32 {
		return uint32(flag(a.Anomalous&attribute != 0, anomalous))<<24 | min(value, te.MaxDelay)
	}
	put(te.HasMetric, p.metric, a.Metric)
	put(te.HasMaxBandwidth, p.maxBandwidth, math.Float32bits(a.MaxBandwidth))
	put(te.HasGroups, p.group, a.Groups.Word(0))
	put(te.HasDelay, p.delay, flagged(te.HasDelay, a.Delay))
	put(te.HasMinMaxDelay, p.minMaxDelay, flagged(te.HasMinMaxDelay, a.MinDelay), min(a.MaxDelay, te.MaxDelay))
	put(te.HasDelayVariation, p.delayVariation, min(a.DelayVariation, te.MaxDelay))
	put(te.HasLoss, p.loss, flagged(te.HasLoss, a.Loss))
	put(te.HasSRLGs, p.srlg, a.SRLGs...)
	if len(a.Groups) > 1 {
		put(te.HasGroups, p.extendedGroup, a.Groups...)
	}
}
