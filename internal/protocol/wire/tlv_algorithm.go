package wire

import (
	"fmt"
	"slices"

	"github.com/segue-routing/segue/internal/protocol/te"
)

// Flexible algorithms: RFC 9350 §5.2, §7, §9 and §10.2.

// FirstFlexAlgorithm is the lowest number of a flexible algorithm. The highest is 255.
const FirstFlexAlgorithm = 128

// MetricType is the metric that a flexible algorithm minimises.
type MetricType uint8

// The metric types of RFC 9350 §5.1. A definition may hold others.
const (
	MetricIGP MetricType = iota
	MetricMinDelay
	MetricTE
)

func (t MetricType) String() string { return enumName(uint8(t), "igp", "min-delay", "te") }

// Definition is a Flexible Algorithm Definition TLV. A rule that is absent is empty.
type Definition struct {
	Algorithm   uint8
	Metric      MetricType
	Calculation uint8 // AlgorithmSPF, or another IGP algorithm type
	Priority    uint8

	Exclude, IncludeAny, IncludeAll te.Groups
	ExcludeSRLGs                    []uint32
	PrefixMetric                    bool // the M flag

	// A router must not take part in an algorithm whose winning definition has
	// either of these (RFC 9350 §5.3).
	UnknownFlags []uint32
	Unknown      []TLV
}

// AlgorithmMetric is a Flexible Algorithm Prefix Metric or ASBR Metric sub-TLV.
type AlgorithmMetric struct {
	Algorithm uint8
	Type2     bool // the E bit, of an external or NSSA prefix
	Metric    uint32
}

const (
	definitionM      = 1 << 31
	algorithmMetricE = 0x80
)

// decodeDefinition fails for any fault: part of a definition would give other paths.
func decodeDefinition(c *cursor) Definition {
	b := c.take(4)
	d := Definition{Algorithm: b[0], Metric: MetricType(b[1]), Calculation: b[2], Priority: b[3]}
	if d.Algorithm < FirstFlexAlgorithm {
		c.fail("defines an algorithm below 128")
	}
	var rules [subExcludeSRLG + 1][]uint32
	var seen [len(rules)]bool
	for c.more() {
		switch t := c.tlv(); {
		case t.typ < subExclude || t.typ > subExcludeSRLG:
			t.keep(&d.Unknown)
		case seen[t.typ]:
			t.fail("is repeated in a definition")
		default:
			rules[t.typ], seen[t.typ] = t.words(), true
		}
	}
	d.Exclude, d.IncludeAny, d.IncludeAll, d.ExcludeSRLGs = rules[subExclude], rules[subIncludeAny], rules[subIncludeAll], rules[subExcludeSRLG]
	if flags := rules[subDefinitionFlags]; len(flags) > 0 {
		d.PrefixMetric = flags[0]&definitionM != 0
		flags[0] &^= definitionM
		d.UnknownFlags = withoutTrailingZeros(flags)
	}
	return d
}

func (r *RouterInformationLSA) addDefinition(t *cursor) {
	d := decodeDefinition(t)
	switch {
	case !t.d.survived():
	case slices.ContainsFunc(r.Definitions, func(o Definition) bool { return o.Algorithm == d.Algorithm }):
		t.ignore("repeats an algorithm")
	default:
		r.Definitions = append(r.Definitions, d)
	}
}

// Flags returns the words of the definition's flags, known or not.
func (d Definition) Flags() []uint32 {
	flags := slices.Clone(d.UnknownFlags)
	if d.PrefixMetric {
		if len(flags) == 0 {
			flags = []uint32{0}
		}
		flags[0] |= definitionM
	}
	return flags
}

func (d Definition) encode(e *encoder) {
	start := e.open(tlvDefinition)
	e.octets(d.Algorithm, byte(d.Metric), d.Calculation, d.Priority)
	for typ, words := range [...][]uint32{
		subExclude: d.Exclude, subIncludeAny: d.IncludeAny, subIncludeAll: d.IncludeAll, subDefinitionFlags: d.Flags(), subExcludeSRLG: d.ExcludeSRLGs,
	} {
		if len(words) > 0 {
			e.tlv32(uint16(typ), words...)
		}
	}
	e.unknown(d.Unknown)
	e.close(start)
}

// appendAlgorithmMetric reads a prefix's or an ASBR's metric. flags has those that it defines.
func appendAlgorithmMetric(metrics []AlgorithmMetric, c *cursor, flags uint8) []AlgorithmMetric {
	b := c.take(4)
	m := AlgorithmMetric{Algorithm: b[0], Type2: b[1]&flags&algorithmMetricE != 0, Metric: c.u32()}
	c.end()
	switch {
	case !c.d.survived():
	case m.Algorithm < FirstFlexAlgorithm:
		c.ignore("is for an algorithm below 128")
	case slices.ContainsFunc(metrics, func(o AlgorithmMetric) bool { return o.Algorithm == m.Algorithm }):
		c.ignore("repeats an algorithm")
	default:
		return append(metrics, m)
	}
	return metrics
}

func (e *encoder) algorithmMetrics(typ uint16, metrics []AlgorithmMetric) {
	for _, m := range metrics {
		e.tlv32(typ, uint32(m.Algorithm)<<24|uint32(flag(m.Type2, algorithmMetricE))<<16, m.Metric)
	}
}

// String returns the definition as in "128 metric=te calculation=0 priority=128 exclude=[1]".
func (d Definition) String() string {
	text := fmt.Sprintf("%d metric=%v calculation=%d priority=%d", d.Algorithm, d.Metric, d.Calculation, d.Priority)
	add := func(name string, numbers []uint32) {
		if len(numbers) > 0 {
			text += fmt.Sprintf(" %s=%d", name, numbers)
		}
	}
	add("exclude", d.Exclude.Numbers())
	add("include-any", d.IncludeAny.Numbers())
	add("include-all", d.IncludeAll.Numbers())
	add("exclude-srlgs", d.ExcludeSRLGs)
	add("unknown-flags", d.UnknownFlags)
	if d.PrefixMetric {
		text += " prefix-metric"
	}
	return text + unknownText(d.Unknown)
}

func (m AlgorithmMetric) String() string {
	if m.Type2 {
		return fmt.Sprintf("%d=%d type-2", m.Algorithm, m.Metric)
	}
	return fmt.Sprintf("%d=%d", m.Algorithm, m.Metric)
}
