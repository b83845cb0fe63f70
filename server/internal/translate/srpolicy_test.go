package translate

import (
	"strings"
	"testing"
)

func TestACandidatePathThatCannotWorkIsRefused(t *testing.T) {
	const (
		policies = srPath + "/sr-policies/sr-policy"
		path     = policies + "[name=split]/candidate-paths/candidate-path[preference=150]/config/"
		plain    = policies + "[name=split]/candidate-paths/candidate-path[preference=100]/"
		disjoint = policies + "[name=spare]/candidate-paths/candidate-path[preference=100]/dynamic/config/"
	)
	root := load(t, examplesDir+"sr-policies.yaml")
	for want, edits := range map[string][]string{
		"set its type to PREFERRED_PATH":        {path + "type=EXPLICIT"},
		"exactly one of id-index and id-prefix": {"-" + path + "id-index"},
		"the PPR-ID must be an index":           {"-" + path + "id-index", path + "id-prefix=fc00::/127"},
		"has no segment lists":                  {policies + "[name=split]/candidate-paths/candidate-path[preference=150]/segment-lists/segment-list[id=1]/config/weight=2"},
		"disjoint-color":                        {plain + "dynamic/config/disjointness=NODE"},
		"it names the policy itself":            {plain + "dynamic/config/disjoint-color=10"},
		"IPv6, where IPv4 is needed":            {disjoint + "disjoint-endpoint=2001:db8::4"},
	} {
		if _, err := Translate(edited(t, root, edits...)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", edits, err, want)
		}
	}
}
