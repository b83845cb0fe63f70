package tables

import (
	"cmp"
	"context"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
	"github.com/segue-routing/segue/server/internal/tree"
)

func (s Sources) configChanged() <-chan struct{} {
	_, changed := s.Config()
	return changed
}

// configuration is one row, so that an entry which goes is one delete.
func (s Sources) configuration() *reader {
	return smallTable(s.configChanged, func(context.Context) ([]*leaves.Row, error) {
		root, _ := s.Config()
		return []*leaves.Row{{Entry: leaves.NewEntry(Root()), Write: func(w leaves.Writer) {
			writeSettings(w, schema.Root(), root)
			if instanceOf(root, defaultInstance) == nil {
				writeImplied(w.Within(networkInstance, defaultInstance))
			}
		}}}, nil
	})
}

// writeImplied writes the network instance, which exists even if it is not configured.
func writeImplied(w leaves.Writer) {
	w.Setting("name", defaultInstance, true)
	writeSetting(w, "name", defaultInstance, true)
	writeSetting(w, "type", "DEFAULT_INSTANCE", true)
}

// writeSettings writes a container or entry. It may be nil, and still have defaults.
func writeSettings(w leaves.Writer, s *schema.Node, n *tree.Node) {
	if !w.Wanted() {
		return
	}
	for _, c := range s.Children {
		child := n.Child(c.Name)
		switch {
		case !c.Config || c.IsLeaf():
		case c.Name == "config":
			writeConfig(w, c, child)
		case c.Kind == schema.List && child != nil:
			for _, entry := range child.Children {
				writeSettings(w.Entry(c.Name, schema.Texts(entry.Values)...), c, entry)
			}
		case c.Kind == schema.Container && (child != nil || !conditional(c)):
			writeSettings(w.In(c.Name), c, child)
		}
	}
}

// conditional reports whether a container's defaults apply only if it is configured:
// those of ospfv3 do not belong in an OSPFv2 instance.
func conditional(s *schema.Node) bool { return s.Name == "ospfv2" || s.Name == "ospfv3" }

// writeConfig writes a config container, and its twin.
func writeConfig(parent leaves.Writer, s *schema.Node, n *tree.Node) {
	for _, c := range s.Children {
		switch leaf := n.Child(c.Name); {
		case c.Secret:
		case leaf != nil && c.Kind == schema.LeafList:
			for _, container := range []string{"config", "state"} {
				leaves.List(parent.In(container), c.Name, leaf.Values, func(v schema.Value) string { return v.Text })
			}
		case leaf != nil:
			writeSetting(parent, c.Name, leaf.Values[0].Text, false)
		case !c.Default.IsZero():
			writeSetting(parent, c.Name, c.Default.Text, true)
		}
	}
}

func writeSetting(parent leaves.Writer, name, text string, isDefault bool) {
	parent.In("config").Setting(name, text, isDefault)
	parent.In("state").Setting(name, text, isDefault)
}

// names are the keys under which the configuration has what the engine knows by others.
type names struct {
	// interfaces gives the id of an interface, which need not be its Linux name.
	interfaces map[state.InterfaceKey]string
	// ids are those of the configured interfaces, and patterns the names among them that are such.
	ids      map[state.InterfaceKey]bool
	patterns []state.InterfaceKey
	// virtualLinks gives the far end of a virtual link.
	virtualLinks map[state.InterfaceKey]string
	// srgbs are those in use.
	srgbs map[string]bool
}

func namesIn(network *tree.Node) names {
	n := names{
		interfaces: map[state.InterfaceKey]string{}, ids: map[state.InterfaceKey]bool{},
		virtualLinks: map[state.InterfaceKey]string{}, srgbs: map[string]bool{},
	}
	for _, p := range entries(network, "protocols", "protocol") {
		instance, ospf := state.InstanceKey{Name: setting(p, "name"), Version: config.V2}, p.Child("ospfv2")
		if ospf == nil {
			instance.Version, ospf = config.V3, p.Child("ospfv3")
		}
		if sr := ospf.Child("global").Child("segment-routing"); setting(sr, "enabled") == "true" && setting(sr, "srgb") != "" {
			n.srgbs[setting(sr, "srgb")] = true
		}
		for _, area := range entries(ospf, "areas", "area") {
			key := state.InterfaceKey{Instance: instance}
			key.Area, _ = config.ParseID(setting(area, "identifier")) // it is canonical
			for _, i := range entries(area, "interfaces", "interface") {
				key.Name = cmp.Or(setting(i.Child("interface-ref"), "interface"), setting(i, "id"))
				n.interfaces[key] = setting(i, "id")
				n.ids[state.InterfaceKey{Instance: instance, Area: key.Area, Name: setting(i, "id")}] = true
				if c := (config.Interface{Name: key.Name}); c.IsPattern() {
					n.patterns = append(n.patterns, key)
				}
			}
			for _, v := range entries(area, "virtual-links", "virtual-link") {
				key.Name = "virtual-link " + setting(v, "remote-router-id")
				n.virtualLinks[key] = setting(v, "remote-router-id")
			}
		}
	}
	return n
}

// interfaceID returns the id under which an interface's state is shown, or nothing.
// A link that a pattern claims is shown under its own name, unless that is another's id.
func (n names) interfaceID(key state.InterfaceKey) string {
	if id := n.interfaces[key]; id != "" || n.ids[key] || n.virtualLinks[key] != "" {
		return id
	}
	for _, p := range n.patterns {
		if c := (config.Interface{Name: p.Name}); p.Instance == key.Instance && p.Area == key.Area && c.Matches(key.Name) {
			return key.Name
		}
	}
	return ""
}

func instanceOf(root *tree.Node, name string) *tree.Node {
	for _, instance := range entries(root, "network-instances", "network-instance") {
		if setting(instance, "name") == name {
			return instance
		}
	}
	return nil
}

func entries(n *tree.Node, container, list string) []*tree.Node {
	n = n.Child(container).Child(list)
	if n == nil {
		return nil
	}
	return n.Children
}

func setting(n *tree.Node, name string) string {
	n = n.Child("config").Child(name)
	if n == nil {
		return ""
	}
	return n.Values[0].Text
}
