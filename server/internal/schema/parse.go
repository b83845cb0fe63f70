package schema

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/openconfig/goyang/pkg/yang"
	"github.com/openconfig/ygot/ytypes"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/common/printable"
)

// MaxTextLength bounds the bytes of one value.
const MaxTextLength = 1024

// Hidden stands for a secret wherever one would be shown.
const Hidden = "(secret)"

// Parse coerces text to the type of the leaf n. Its error never quotes a secret.
func (n *Node) Parse(text string) (Value, error) {
	switch {
	case len(text) > MaxTextLength:
		return Value{}, fmt.Errorf("the value has %d bytes, and the limit is %d", len(text), MaxTextLength)
	case !utf8.ValidString(text):
		return Value{}, errors.New("the value is not UTF-8")
	case n.Secret && text == Hidden:
		return Value{}, errors.New("that is the placeholder for a secret: give the secret, or leave the leaf out to keep it")
	case n.Secret:
		return Value{text, n.Type}, nil
	}
	if v, ok := parse(n.Type, text); ok {
		return v, nil
	}
	if guess := nearest(Unqualified(text), names(n.Type)); guess != "" {
		return Value{}, fmt.Errorf("%.64q is unknown: did you mean %s?", text, guess)
	}
	if digits := strings.TrimSpace(text); isUint(n.Type.Kind) && hasLeadingZero(digits) {
		return Value{}, fmt.Errorf("%.64q could be octal or decimal: write it without the leading zero", text)
	}
	return Value{}, fmt.Errorf("%.64q is not %s", text, Describe(n.Type))
}

func parse(t *yang.YangType, text string) (Value, bool) {
	trimmed := strings.TrimSpace(text)
	if t.Name == areaType {
		id, err := config.ParseID(trimmed)
		return Value{id.String(), t.Type[slices.IndexFunc(t.Type, isString)]}, err == nil
	}
	if form, ok := addressForms[t.Name]; ok && isString(t) {
		canonical, ok := form.canonical(trimmed)
		return Value{canonical, t}, ok
	}
	switch kind := t.Kind; {
	case kind == yang.Yunion:
		for _, member := range t.Type {
			if v, ok := parse(member, text); ok {
				return v, true
			}
		}
		return Value{}, false
	case isUint(kind):
		n, ok := parseUint(trimmed)
		return Value{strconv.FormatUint(n, 10), t}, ok && ytypes.ValidateUintRestrictions(t, n) == nil
	case isInt(kind):
		n, err := strconv.ParseInt(trimmed, 10, 64)
		return Value{strconv.FormatInt(n, 10), t}, err == nil && ytypes.ValidateIntRestrictions(t, n) == nil
	case kind == yang.Ybool:
		canonical, ok := booleans[strings.ToLower(trimmed)]
		return Value{canonical, t}, ok
	case kind == yang.Yenum || kind == yang.Yidentityref:
		bare := Unqualified(trimmed)
		for _, name := range names(t) {
			if strings.EqualFold(name, bare) {
				return Value{name, t}, true
			}
		}
		return Value{}, false
	}
	// Names end up in logs and on terminals.
	return Value{text, t}, printable.Is(text) && ytypes.ValidateStringRestrictions(t, text) == nil
}

const areaType = "ospf-area-identifier"

func isString(t *yang.YangType) bool { return t.Kind == yang.Ystring }

var booleans = map[string]string{"true": "true", "yes": "true", "on": "true", "false": "false", "no": "false", "off": "false"}

func hasLeadingZero(s string) bool { return len(s) > 1 && s[0] == '0' && '0' <= s[1] && s[1] <= '9' }

// parseUint reads decimal, hexadecimal, and whole numbers as encoders of floats write them.
func parseUint(s string) (uint64, bool) {
	s = strings.TrimPrefix(s, "+")
	if digits, ok := strings.CutPrefix(strings.ToLower(s), "0x"); ok {
		n, err := strconv.ParseUint(digits, 16, 64)
		return n, err == nil
	}
	if hasLeadingZero(s) {
		return 0, false
	}
	if n, err := strconv.ParseUint(strings.TrimSuffix(s, ".0"), 10, 64); err == nil {
		return n, true
	}
	// Only with an exponent: 16.000 is sixteen thousand in much of the world.
	const exact = 1 << 53
	f, err := strconv.ParseFloat(s, 64)
	return uint64(f), err == nil && strings.ContainsAny(s, "eE") && 0 <= f && f < exact && f == float64(uint64(f))
}

// addressForm is a string type that net/netip reads better than its pattern does.
type addressForm struct {
	description  string
	ipv4, prefix bool
}

var addressForms = map[string]addressForm{
	"dotted-quad":          {description: "a dotted quad", ipv4: true},
	"ipv4-address":         {description: "an IPv4 address", ipv4: true},
	"ipv4-address-no-zone": {description: "an IPv4 address", ipv4: true},
	"ipv6-address":         {description: "an IPv6 address"},
	"ipv4-prefix":          {description: "an IPv4 prefix", ipv4: true, prefix: true},
	"ipv6-prefix":          {description: "an IPv6 prefix", prefix: true},
}

func (f addressForm) canonical(s string) (string, bool) {
	if f.prefix {
		p, err := netip.ParsePrefix(s)
		return p.String(), err == nil && f.allows(p.Addr())
	}
	a, err := netip.ParseAddr(s)
	return a.String(), err == nil && f.allows(a)
}

func (f addressForm) allows(a netip.Addr) bool {
	return a.Is4() == f.ipv4 && !a.Is4In6() && a.Zone() == ""
}

// names returns the values of an enumeration or identityref.
func names(t *yang.YangType) []string {
	var all []string
	switch t.Kind {
	case yang.Yenum:
		return t.Enum.Names()
	case yang.Yidentityref:
		for _, identity := range t.IdentityBase.Values {
			all = append(all, identity.Name)
		}
	}
	return all
}

// Describe says in words what values a type has.
func Describe(t *yang.YangType) string {
	if form, ok := addressForms[t.Name]; ok {
		return form.description
	}
	switch kind := t.Kind; {
	case t.Name == areaType:
		return "a dotted quad or a 32-bit number"
	case kind == yang.Yunion:
		var members []string
		for _, member := range t.Type {
			members = append(members, Describe(member))
		}
		return strings.Join(members, " or ")
	case isUint(kind) || isInt(kind):
		return "a number in " + t.Range.String()
	case kind == yang.Ybool:
		return "true or false"
	case kind == yang.Yenum || kind == yang.Yidentityref:
		if all := names(t); len(all) == 1 {
			return all[0]
		}
		return "one of " + strings.Join(names(t), ", ")
	case len(t.Pattern) > 0:
		return "text that matches " + t.Pattern[0]
	case len(t.Length) > 0:
		return "printable text of " + t.Length.String() + " characters"
	}
	return "printable text"
}
