package translate

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/schema/model"
	"github.com/segue-routing/segue/server/internal/tree"
)

// leavesOf returns the leaf of a row of the reference, and its twin in the other version of OSPF.
func leavesOf(heading, name string) (found []*schema.Node) {
	path := regexp.MustCompile(`\[[^]]*\]`).ReplaceAllString(heading, "") + "/config/" + strings.TrimPrefix(name, "segue:")
	path = strings.Replace(path, "INTERFACE", "OSPF/areas/area/interfaces/interface", 1)
	path = strings.Replace(path, "OSPF", "NI/protocols/protocol/ospfv[23]", 1)
	pattern := regexp.MustCompile("^" + strings.Replace(path, "NI", "/network-instances/network-instance", 1) + "$")
	schema.Root().Walk(func(n *schema.Node) {
		if strings.HasSuffix(name, n.Name) && pattern.MatchString(n.String()) {
			found = append(found, n)
		}
	})
	return found
}

func namesOf(t *model.Type) []string {
	names := t.Names
	if t.Kind == model.Boolean {
		names = []string{"true", "false"}
	}
	for _, member := range t.Members {
		names = slices.Concat(names, namesOf(member))
	}
	return names
}

// accepted reports whether one of some valid configurations has a value in a leaf, or stays valid when given it.
func accepted(roots []*tree.Node, leaf *schema.Node, text string) bool {
	for _, root := range roots {
		for _, path := range places(root, leaf) {
			if n := root.At(path); n != nil && slices.ContainsFunc(n.Values, func(v schema.Value) bool { return v.Text == text }) {
				return true
			}
			if value, err := tree.Decode(path, configfile.Value{Kind: configfile.Scalar, Text: text}); err == nil {
				if _, err := Translate(tree.Update(root, path, value)); err == nil {
					return true
				}
			}
		}
	}
	return false
}

func TestTheReferenceGivesEachLeafAMeaningAndOnlyValuesThatAreAccepted(t *testing.T) {
	var roots []*tree.Node
	for _, file := range append(examples(t), "testdata/everything.yaml", "testdata/flex-algo.yaml") {
		roots = append(roots, load(t, file))
	}
	// These values are keys, or need other leaves to agree.
	connection := func(source string) string {
		return niPath + "/table-connections/table-connection[src-protocol=" + source + "][dst-protocol=OSPF3][address-family=IPV6]/config/default-import-policy=ACCEPT_ROUTE"
	}
	const path, key = srPath + "/preferred-paths/preferred-path[name=scenic]/config/", "/keychains/keychain[name=k]/keys/key[key-id=1]/config/"
	roots = append(roots, edited(t, load(t, examplesDir+"router.json"), append(slices.Clone(blue),
		connection("BGP"), connection("KERNEL"),
		"-"+path+"id-index", path+"data-plane=IPV4", path+"id-prefix=198.51.100.1/32",
		key+"crypto-algorithm=CRYPTO_NONE", key+"secret-key=short",
		"/routing-policy/defined-sets/prefix-sets/prefix-set[name=s]/config/mode=IPV6",
	)...))
	for _, root := range roots {
		translated(t, root)
	}

	page, err := os.ReadFile("../../../docs/configuration-reference.md")
	if err != nil {
		t.Fatal(err)
	}
	heading, checked := "", 0
	for line := range strings.Lines(string(page)) {
		if rest, ok := strings.CutPrefix(line, "## "); ok {
			heading = strings.Trim(rest, "`\n")
		}
		if !strings.HasPrefix(line, "| `") {
			continue
		}
		cells := strings.Split(strings.TrimSuffix(line, " |\n"), " | ")
		name := strings.Trim(cells[0], "| `")
		if meaning := strings.TrimSpace(cells[3]); meaning == "" || strings.HasSuffix(meaning, " only.") && len(meaning) == len("OSPFv2 only.") {
			t.Errorf("%s %s has no meaning: describe it in yang/, or in yang/meanings.txt", heading, name)
		}
		leaves := leavesOf(heading, name)
		for word := range strings.FieldsSeq(strings.ReplaceAll(cells[1]+" "+cells[2], ",", "")) {
			if !slices.Contains(namesOf(leaves[0].Type), word) {
				continue
			}
			checked++
			if !slices.ContainsFunc(leaves, func(leaf *schema.Node) bool { return accepted(roots, leaf, word) }) {
				t.Errorf("%s %s: %s is never accepted: restrict it in yang/meanings.txt, or use it in testdata/everything.yaml", heading, name, word)
			}
		}
	}
	if checked < 150 {
		t.Errorf("only %d values were checked", checked)
	}
}
