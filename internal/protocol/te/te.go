// Package te has the traffic engineering attributes of a link, as one value that
// the codec, the engine and the labs share. Package engine/config gives users the
// same types.
package te

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"
)

// Attributes describe one direction of a link. Their slices are shared, and never changed.
type Attributes struct {
	// Has lists the attributes that are present. The others are zero.
	Has Set
	// Anomalous lists those whose A bit is set (RFC 7471 §4).
	Anomalous Set

	Metric uint32
	Groups Groups
	SRLGs  []uint32
	// MaxBandwidth is in bytes per second.
	MaxBandwidth float32
	// Delays are in microseconds, up to [MaxDelay]. Delay is the average.
	Delay, MinDelay, MaxDelay, DelayVariation uint32
	// Loss is in units of [LossUnit], up to [MaxLoss].
	Loss uint32
}

// The ranges and units of RFC 7471 §4.
const (
	MaxDelay = 1<<24 - 1
	MaxLoss  = 1<<24 - 2
	LossUnit = 0.000003 // per cent
)

// The units in which people give bandwidth and loss.
const (
	bytesPerKilobit = 1000 / 8
	ppmPerLossUnit  = LossUnit * 10_000
)

// BandwidthOf converts kilobits per second.
func BandwidthOf(kbps uint64) float32 { return float32(float64(kbps) * bytesPerKilobit) }

// Kbps returns the maximum bandwidth in kilobits per second, to the seven digits that it has.
func (a Attributes) Kbps() uint64 {
	kbps := float64(a.MaxBandwidth) / bytesPerKilobit
	step := max(math.Pow(10, math.Ceil(math.Log10(kbps))-7), 1)
	return uint64(min(math.Round(kbps/step)*step, math.MaxInt64))
}

// LossOf converts parts per million.
func LossOf(ppm uint32) uint32 { return uint32(math.Round(float64(ppm) / ppmPerLossUnit)) }

// LossPPM returns the loss in parts per million.
func (a Attributes) LossPPM() uint32 { return uint32(math.Round(float64(a.Loss) * ppmPerLossUnit)) }

// Set is a set of attributes.
type Set uint8

// The attributes.
const (
	HasMetric Set = 1 << iota
	HasGroups
	HasSRLGs
	HasMaxBandwidth
	HasDelay
	HasMinMaxDelay
	HasDelayVariation
	HasLoss
)

// Names lists the attributes.
func (s Set) Names() []string {
	var names []string
	for i, name := range [...]string{"te-metric", "groups", "srlgs", "max-bandwidth", "delay", "min-max-delay", "delay-variation", "loss"} {
		if s&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Fill returns a with the attributes of more that it lacks.
func (a Attributes) Fill(more Attributes) Attributes {
	add := more.Has &^ a.Has
	a.Has |= add
	a.Anomalous |= more.Anomalous & add
	if add&HasMetric != 0 {
		a.Metric = more.Metric
	}
	if add&HasGroups != 0 {
		a.Groups = more.Groups
	}
	if add&HasSRLGs != 0 {
		a.SRLGs = more.SRLGs
	}
	if add&HasMaxBandwidth != 0 {
		a.MaxBandwidth = more.MaxBandwidth
	}
	if add&HasDelay != 0 {
		a.Delay = more.Delay
	}
	if add&HasMinMaxDelay != 0 {
		a.MinDelay, a.MaxDelay = more.MinDelay, more.MaxDelay
	}
	if add&HasDelayVariation != 0 {
		a.DelayVariation = more.DelayVariation
	}
	if add&HasLoss != 0 {
		a.Loss = more.Loss
	}
	return a
}

// Differences returns the attributes that are not the same in a and b.
func (a Attributes) Differences(b Attributes) Set {
	return a.Has ^ b.Has | a.Anomalous ^ b.Anomalous |
		HasMetric.when(a.Metric != b.Metric) |
		HasGroups.when(!slices.Equal(a.Groups, b.Groups)) |
		HasSRLGs.when(!slices.Equal(a.SRLGs, b.SRLGs)) |
		HasMaxBandwidth.when(a.MaxBandwidth != b.MaxBandwidth) |
		HasDelay.when(a.Delay != b.Delay) |
		HasMinMaxDelay.when(a.MinDelay != b.MinDelay || a.MaxDelay != b.MaxDelay) |
		HasDelayVariation.when(a.DelayVariation != b.DelayVariation) |
		HasLoss.when(a.Loss != b.Loss)
}

func (s Set) when(cond bool) Set {
	if cond {
		return s
	}
	return 0
}

// String returns the attributes as in "te-metric=7 groups=1,40 delay=500us".
func (a Attributes) String() string {
	var words []string
	add := func(attribute Set, word string) {
		if a.Anomalous&attribute != 0 {
			word += "(anomalous)"
		}
		if a.Has&attribute != 0 {
			words = append(words, attribute.Names()[0]+"="+word)
		}
	}
	add(HasMetric, fmt.Sprintf("%d", a.Metric))
	add(HasGroups, commas(a.Groups.Numbers()))
	add(HasSRLGs, commas(a.SRLGs))
	add(HasMaxBandwidth, fmt.Sprintf("%.0fB/s", a.MaxBandwidth))
	add(HasDelay, fmt.Sprintf("%dus", a.Delay))
	add(HasMinMaxDelay, fmt.Sprintf("%d-%dus", a.MinDelay, a.MaxDelay))
	add(HasDelayVariation, fmt.Sprintf("%dus", a.DelayVariation))
	add(HasLoss, fmt.Sprintf("%.6f%%", float64(a.Loss)*LossUnit))
	return strings.Join(words, " ")
}

func commas(numbers []uint32) string {
	words := make([]string, len(numbers))
	for i, n := range numbers {
		words[i] = strconv.FormatUint(uint64(n), 10)
	}
	return strings.Join(words, ",")
}

// Groups is a set of administrative groups, or colours. Group n is bit n%32 of
// word n/32, counted from the least significant (RFC 7308 §2.2).
type Groups []uint32

// GroupsOf returns the set of the groups with the given numbers.
func GroupsOf(numbers ...uint32) Groups {
	var g Groups
	for _, n := range numbers {
		for len(g) <= int(n/32) {
			g = append(g, 0)
		}
		g[n/32] |= 1 << (n % 32)
	}
	return g
}

// Numbers lists the groups in ascending order.
func (g Groups) Numbers() []uint32 {
	var numbers []uint32
	for i, word := range g {
		for ; word != 0; word &= word - 1 {
			numbers = append(numbers, uint32(32*i+bits.TrailingZeros32(word)))
		}
	}
	return numbers
}

// Word returns the ith word. Groups that are not advertised are clear (RFC 7308 §2.3.2).
func (g Groups) Word(i int) uint32 {
	if i < len(g) {
		return g[i]
	}
	return 0
}

// HasAny reports whether g has any of the groups in o.
func (g Groups) HasAny(o Groups) bool {
	for i, word := range o {
		if g.Word(i)&word != 0 {
			return true
		}
	}
	return false
}

// HasAll reports whether g has all of the groups in o.
func (g Groups) HasAll(o Groups) bool {
	for i, word := range o {
		if g.Word(i)&word != word {
			return false
		}
	}
	return true
}

// Applications is a set of the users of a link's attributes.
type Applications uint8

// The applications. The first four are as in the first octet of a Standard
// Application Identifier Bit Mask (RFC 9492 §5, RFC 9350 §12).
const (
	RSVPTE Applications = 0x80 >> iota
	SRPolicy
	LFA
	FlexAlgo
	// Legacy stands for whatever reads TE LSAs (RFC 3630, RFC 5329).
	Legacy Applications = 1

	// Standard are the applications that a mask can name.
	Standard = RSVPTE | SRPolicy | LFA | FlexAlgo
)

// Names lists the applications.
func (s Applications) Names() []string {
	var names []string
	for i, name := range [8]string{"rsvp-te", "sr-policy", "lfa", "flex-algo", 7: "legacy-te"} {
		if s&(0x80>>i) != 0 && name != "" {
			names = append(names, name)
		}
	}
	return names
}

func (s Applications) String() string { return strings.Join(s.Names(), ",") }
