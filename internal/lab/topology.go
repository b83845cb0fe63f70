package lab

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/internal/protocol/ident"
)

// The address plan has room for this many routers and links.
const (
	MaxRouters = 99
	MaxLinks   = 255
)

// A Topology describes a lab. docs/lab.md gives each field's meaning and default.
type Topology struct {
	OSPF         []Instance    `yaml:"ospf"`
	SR           bool          `yaml:"sr"`
	Hello        int           `yaml:"hello"`
	Dead         int           `yaml:"dead"`
	Retransmit   int           `yaml:"retransmit"`
	Routers      []RouterSpec  `yaml:"routers"`
	Links        []LinkSpec    `yaml:"links"`
	Areas        []Area        `yaml:"areas,omitempty"`
	VirtualLinks []VirtualLink `yaml:"virtual-links,omitempty"`
}

// A RouterSpec describes one router.
type RouterSpec struct {
	Name      string     `yaml:"name"`
	Daemon    Daemon     `yaml:"daemon"`
	OSPF      []Instance `yaml:"ospf,omitempty"`
	Area      *AreaID    `yaml:"area,omitempty"` // of its loopback
	Externals Externals  `yaml:"externals,omitempty"`

	SR       *bool          `yaml:"sr,omitempty"`
	SRGB     []LabelRange   `yaml:"srgb,omitempty"`
	SRLB     LabelRange     `yaml:"srlb,omitempty"`
	Index    *int           `yaml:"index,omitempty"`
	Index6   *int           `yaml:"index6,omitempty"`
	PHP      PHP            `yaml:"php,omitempty"`
	Locators []netip.Prefix `yaml:"locators,omitempty"`

	// Raw configuration in the daemon's own language: for the whole router, and
	// inside an OSPF instance.
	Extra     string              `yaml:"extra,omitempty"`
	ExtraOSPF map[Instance]string `yaml:"extra-ospf,omitempty"`
	// Args are further flags for segued or BIRD.
	Args []string `yaml:"args,omitempty"`
}

// Externals are networks that a router connects to outside OSPF, and redistributes.
type Externals struct {
	Prefixes []netip.Prefix `yaml:"prefixes"`
	Type     int            `yaml:"type"`
	Metric   int            `yaml:"metric"`
	Tag      uint32         `yaml:"tag"`
}

// A LinkSpec describes one link. Its name is also its interface's on every router.
type LinkSpec struct {
	Name       string         `yaml:"name"`
	Routers    []string       `yaml:"routers"`
	Area       AreaID         `yaml:"area"`
	Type       LinkType       `yaml:"type"`
	Addressing Addressing     `yaml:"addressing"`
	MTU        int            `yaml:"mtu"`
	Metric     int            `yaml:"metric"`
	Metrics    map[string]int `yaml:"metrics,omitempty"`    // by router
	Priorities map[string]int `yaml:"priorities,omitempty"` // by router
	Auth       Auth           `yaml:"auth,omitempty"`
	BFD        bool           `yaml:"bfd,omitempty"`
	Attributes *Attributes    `yaml:"attributes,omitempty"`
}

// Auth is a link's authentication: an algorithm for each version, and one key.
type Auth struct {
	V2    Algorithm `yaml:"v2"`
	V3    Algorithm `yaml:"v3"`
	Key   string    `yaml:"key"`
	KeyID int       `yaml:"key-id"`
}

func (a Auth) algorithm(in Instance) Algorithm {
	if in == V2 {
		return a.V2
	}
	return a.V3
}

// An Area gives an area a type or address ranges. Other areas need no entry.
type Area struct {
	ID        AreaID         `yaml:"id"`
	Type      AreaType       `yaml:"type"`
	NoSummary bool           `yaml:"no-summary"`
	Ranges    []netip.Prefix `yaml:"ranges,omitempty"`
}

// A VirtualLink joins two border routers to the backbone through a transit area.
type VirtualLink struct {
	Routers [2]string `yaml:"routers"`
	Transit AreaID    `yaml:"transit"`
}

// A Daemon is the routing software on a router.
type Daemon string

// The daemons. A Host runs none, and has a default route over its first link.
const (
	Segue Daemon = "segue"
	FRR   Daemon = "frr"
	BIRD  Daemon = "bird"
	Host  Daemon = "host"
)

// An Instance is a version of OSPF and the family that it routes. Its value is
// also the protocol's name in Segue's configuration.
type Instance string

// The instances.
const (
	V2     Instance = "v2"
	V3     Instance = "v3"
	V3IPv4 Instance = "v3-ipv4"
)

// Family returns the address family that the instance routes.
func (in Instance) Family() ident.Family {
	if in == V3 {
		return ident.IPv6
	}
	return ident.IPv4
}

// prefixes returns those of all that the instance can route.
func (in Instance) prefixes(all []netip.Prefix) []netip.Prefix {
	return slices.DeleteFunc(slices.Clone(all), func(p netip.Prefix) bool {
		return ident.FamilyOf(p.Addr()) != in.Family()
	})
}

// A LinkType is an OSPF network type.
type LinkType string

// The link types.
const (
	PointToPoint      LinkType = "point-to-point"
	Broadcast         LinkType = "broadcast"
	PointToMultipoint LinkType = "point-to-multipoint"
	NBMA              LinkType = "nbma"
)

// Addressing says which addresses a link has besides its IPv6 link-local ones.
type Addressing string

// The kinds of addressing.
const (
	Numbered   Addressing = "numbered"   // an IPv4 and an IPv6 subnet
	Peer       Addressing = "peer"       // an IPv4 address with its peer's
	Unnumbered Addressing = "unnumbered" // the loopback's IPv4 address, borrowed
	LinkLocal  Addressing = "link-local" // none
)

// An AreaType says which LSAs an area carries.
type AreaType string

// The area types.
const (
	Normal AreaType = "normal"
	Stub   AreaType = "stub"
	NSSA   AreaType = "nssa"
)

// An Algorithm authenticates packets. The empty one is none.
type Algorithm string

// The algorithms.
const (
	Simple     Algorithm = "simple"
	MD5        Algorithm = "md5"
	HMACSHA1   Algorithm = "hmac-sha-1"
	HMACSHA256 Algorithm = "hmac-sha-256"
	HMACSHA384 Algorithm = "hmac-sha-384"
	HMACSHA512 Algorithm = "hmac-sha-512"
)

// PHP says what the penultimate hop does with a router's Prefix-SIDs.
type PHP string

// The PHP modes.
const (
	Pop          PHP = "pop"
	NoPHP        PHP = "no-php"
	ExplicitNull PHP = "explicit-null"
)

// An AreaID is written as a number or a dotted quad.
type AreaID ident.ID

func (id AreaID) String() string { return ident.ID(id).String() }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (id *AreaID) UnmarshalText(text []byte) error {
	parsed, err := ident.ParseID(string(text))
	*id = AreaID(parsed)
	return err
}

// A LabelRange is written FIRST-LAST.
type LabelRange struct{ First, Last int }

// MarshalText implements [encoding.TextMarshaler].
func (r LabelRange) MarshalText() ([]byte, error) {
	return fmt.Appendf(nil, "%d-%d", r.First, r.Last), nil
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (r *LabelRange) UnmarshalText(text []byte) error {
	a, b, _ := strings.Cut(string(text), "-")
	first, okFirst := configfile.ParseUint(a)
	last, okLast := configfile.ParseUint(b)
	if !okFirst || !okLast || first < 16 || last < first || last >= 1<<20 {
		return fmt.Errorf("%q is not a range of labels such as 16000-23999", text)
	}
	*r = LabelRange{int(first), int(last)}
	return nil
}
