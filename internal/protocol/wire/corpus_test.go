package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The LSAs that the Holo project recorded are not in the repository.
var corpusDir = os.Getenv("RECORDED_LSAS")

func TestRecordedLSAsDecodeToTheirFieldsAndEncodeBack(t *testing.T) {
	if corpusDir == "" {
		t.Skip("RECORDED_LSAS does not name a folder of recorded LSAs")
	}
	for file, c := range map[string]Codec{"ospfv2.jsonl": v2, "ospfv3.jsonl": v3} {
		t.Run(file, func(t *testing.T) {
			text, err := os.ReadFile(filepath.Join(corpusDir, file))
			if err != nil {
				t.Fatal(err)
			}
			n := 0
			for line := range bytes.Lines(text) {
				checkRecord(t, c, line)
				n++
			}
			t.Logf("%d LSAs", n)
		})
	}
}

func checkRecord(t *testing.T, c Codec, line []byte) {
	t.Helper()
	var r struct {
		Hex    string
		Header struct {
			Age, Cksum, Length uint16
			Options            string
			Type               LSType   `json:"lsa_type"`
			ID                 recordID `json:"lsa_id"`
			AdvRouter          recordID `json:"adv_rtr"`
			Sequence           uint32   `json:"seq_no"`
		}
		Body recordBody
	}
	strict := json.NewDecoder(bytes.NewReader(line))
	strict.DisallowUnknownFields() // so that no recorded field goes unchecked
	if err := strict.Decode(&r); err != nil {
		t.Fatalf("%v in %s", err, line)
	}
	l, h := LSA(unhex(r.Hex)), r.Header
	want := LSAHeader{Key{h.Type, ID(h.ID), ID(h.AdvRouter)}, int32(h.Sequence), h.Age, h.Cksum, h.Length, uint8(recordBits(h.Options, recordOptions))}
	if d := diff(want, l.Header(c.Version)); d != "" {
		t.Errorf("%s: %s", r.Hex, d)
	}
	checkBoth(t, c, l, r.Body.body(want.ID))
}

type recordID ID

func (r *recordID) UnmarshalText(b []byte) error {
	*r = recordID(id(string(b)))
	return nil
}

// recordNone is a field that no record fills, and for which there is no check.
type recordNone struct{}

func (recordNone) UnmarshalJSON(b []byte) error {
	if s := string(b); s != "null" && s != "[]" && s != "{}" && s != "false" && s != "0" {
		return errors.New("unchecked value " + s)
	}
	return nil
}

var (
	recordOptions       = map[string]uint32{"V6": 1, "E": 2, "R": 0x10, "AF": 0x100}
	recordPrefixOptions = map[string]uint32{"LA": 2, "N": 0x20}
	recordLinkTypes     = map[string]LinkType{"PointToPoint": 1, "TransitNetwork": 2, "StubNetwork": 3, "VirtualLink": 4}
)

func recordBits(text string, values map[string]uint32) (bits uint32) {
	for name := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ' ' || r == '|' }) {
		if values[name] == 0 {
			panic("unchecked flag " + name)
		}
		bits |= values[name]
	}
	return bits
}

type recordCommon struct {
	Extended       recordNone
	UnknownTLVs    recordNone `json:"unknown_tlvs"`
	UnknownSubTLVs recordNone `json:"unknown_stlvs"`
	MSDs           recordNone
}

type recordSID struct{ Label, Index *uint32 }

func (r recordSID) sid() SID {
	if r.Label != nil {
		return label(*r.Label)
	}
	return index(*r.Index)
}

type recordLink struct {
	recordCommon
	Type              string   `json:"link_type"`
	ID                recordID `json:"link_id"`
	Data              recordID `json:"link_data"`
	Interface         uint32   `json:"iface_id"`
	NeighborInterface uint32   `json:"nbr_iface_id"`
	Neighbor          recordID `json:"nbr_router_id"`
	Metric            uint16
	AdjSIDs           []struct {
		Flags    string
		Weight   uint8
		Neighbor recordID `json:"nbr_router_id"`
		SID      recordSID
	} `json:"adj_sids"`
}

func (r recordLink) link() RouterLink {
	l := RouterLink{Type: recordLinkTypes[r.Type], Metric: r.Metric, ID: ID(r.ID | r.Neighbor), Data: uint32(r.Data) | r.Interface, NeighborInterface: r.NeighborInterface}
	for _, a := range r.AdjSIDs {
		s := AdjSID{SID: a.SID.sid(), Weight: a.Weight, Neighbor: ID(a.Neighbor)}
		s.SID.IsLabel = recordBits(a.Flags, map[string]uint32{"V": 1, "L": 2}) == 3
		l.AdjSIDs = append(l.AdjSIDs, s)
	}
	return l
}

type recordPrefix struct {
	recordCommon
	Prefix, Value  netip.Prefix
	Options, Flags string
	PrefixOptions  string `json:"prefix_options"`
	RouteType      string `json:"route_type"`
	Metric         uint32
	AF, BIER       recordNone
	SIDs           map[string]struct {
		Flags, Algo string
		SID         recordSID
	} `json:"prefix_sids"`
}

func (r recordPrefix) prefix() Prefix {
	p := Prefix{
		Prefix: r.Prefix, Metric: r.Metric,
		Options: PrefixOptions(recordBits(r.Options+r.PrefixOptions, recordPrefixOptions)),
		Flags:   PrefixFlags(recordBits(r.Flags, map[string]uint32{"N": 0x40})),
		LSType:  LSType(recordBits(r.RouteType, map[string]uint32{"IntraArea": 1})),
	}
	if r.Value.IsValid() {
		p.Prefix = r.Value
	}
	for _, s := range r.SIDs {
		p.SIDs = append(p.SIDs, PrefixSID{SID: s.SID.sid(), NoPHP: recordBits(s.Flags, map[string]uint32{"NP": 1}) != 0, Algorithm: recordAlgorithm(s.Algo)})
	}
	return p
}

func recordAlgorithm(name string) uint8 {
	return uint8(recordBits(name, map[string]uint32{"Spf": 1}) - 1)
}

func recordPrefixes(records []recordPrefix) (prefixes []Prefix) {
	for _, r := range records {
		prefixes = append(prefixes, r.prefix())
	}
	return prefixes
}

type recordInformation struct {
	recordCommon
	Scope      string     // of the header's type
	Info       string     `json:"info_caps"`
	Functional recordNone `json:"func_caps"`
	Preference recordNone `json:"srms_pref"`
	Algorithms []string   `json:"sr_algo"`
	SRLB       recordNone
	SRGB       []struct {
		First recordSID
		Range uint32
	}
}

func (r *recordInformation) body() Body {
	b := &RouterInformationLSA{Informational: Capabilities(recordBits(r.Info, map[string]uint32{"GR_HELPER": 1 << 30, "STUB_ROUTER": 1 << 29}))}
	for _, a := range r.Algorithms {
		b.Algorithms = append(b.Algorithms, recordAlgorithm(a))
	}
	for _, lr := range r.SRGB {
		b.SRGB = append(b.SRGB, LabelRange{lr.First.sid().Value, lr.Range})
	}
	return b
}

type recordBody struct {
	Router *struct {
		recordCommon
		Flags, Options string
		Links          []recordLink
	}
	Network *struct {
		recordCommon
		Mask     recordID
		Options  string
		Attached []recordID `json:"attached_rtrs"`
	}
	SummaryNetwork *struct {
		Mask   recordID
		Metric uint32
	}
	InterAreaPrefix *recordPrefix
	IntraAreaPrefix *struct {
		recordCommon
		Type      LSType   `json:"ref_lsa_type"`
		ID        recordID `json:"ref_lsa_id"`
		AdvRouter recordID `json:"ref_adv_rtr"`
		Prefixes  []recordPrefix
	}
	Link *struct {
		recordCommon
		Priority  uint8
		Options   string
		LinkLocal netip.Addr
		Prefixes  []recordPrefix
	}
	RouterInfo *recordInformation
	OpaqueArea *recordBody
	ExtPrefix  *struct{ Prefixes map[string]recordPrefix }
	ExtLink    *struct{ Link recordLink }
}

func (r *recordBody) body(id ID) Body {
	options := func(s string) Options { return Options(recordBits(s, recordOptions)) }
	switch {
	case r.Router != nil:
		b := &RouterLSA{Flags: RouterFlags(recordBits(r.Router.Flags, map[string]uint32{"B": 1, "V": 4})), Options: options(r.Router.Options)}
		for _, l := range r.Router.Links {
			b.Links = append(b.Links, l.link())
		}
		return b
	case r.Network != nil:
		b := &NetworkLSA{Mask: uint32(r.Network.Mask), Options: options(r.Network.Options)}
		for _, a := range r.Network.Attached {
			b.Attached = append(b.Attached, ID(a))
		}
		return b
	case r.SummaryNetwork != nil:
		length := 0
		for m := r.SummaryNetwork.Mask; m != 0; m <<= 1 {
			length++
		}
		return &PrefixLSA{Prefixes: []Prefix{{Prefix: netip.PrefixFrom(id.Addr(), length).Masked(), Metric: r.SummaryNetwork.Metric}}}
	case r.InterAreaPrefix != nil:
		return &PrefixLSA{Prefixes: []Prefix{r.InterAreaPrefix.prefix()}}
	case r.IntraAreaPrefix != nil:
		i := r.IntraAreaPrefix
		return &PrefixLSA{Referenced: Key{i.Type, ID(i.ID), ID(i.AdvRouter)}, Prefixes: recordPrefixes(i.Prefixes)}
	case r.Link != nil:
		return &LinkLSA{Priority: r.Link.Priority, Options: options(r.Link.Options), Address: r.Link.LinkLocal, Prefixes: recordPrefixes(r.Link.Prefixes)}
	case r.RouterInfo != nil:
		return r.RouterInfo.body()
	case r.ExtPrefix != nil:
		b := &PrefixLSA{}
		for _, p := range r.ExtPrefix.Prefixes {
			b.Prefixes = append(b.Prefixes, p.prefix())
		}
		return b
	case r.ExtLink != nil:
		return &ExtendedLinkLSA{Links: []RouterLink{r.ExtLink.Link.link()}}
	default:
		return r.OpaqueArea.body(id)
	}
}
