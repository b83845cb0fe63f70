package cli

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/segue-routing/segue/internal/api/configfile"
)

// A configuredInstance is an OSPF instance in the running configuration.
type configuredInstance struct {
	name, identifier string
	// network is the path of its network instance.
	network *gnmi.Path
	// entry is its entry in the list of protocols.
	entry configfile.Value
}

// newInstances are the identifiers of the instances that --protocol can make.
var newInstances = map[string]string{"v2": "OSPF", "v3": "OSPF3"}

func (in configuredInstance) container() string {
	if in.identifier == "OSPF" {
		return "ospfv2"
	}
	return "ospfv3"
}

func (in configuredInstance) family() string {
	if in.identifier == "OSPF" {
		return "IPV4"
	}
	return cmp.Or(unqualified(member(in.entry, "ospfv3/global/config/address-family").Text), "IPV6")
}

func (in configuredInstance) path() *gnmi.Path {
	return below(below(in.network, "protocols/protocol", "identifier", in.identifier, "name", in.name), in.container())
}

func (in configuredInstance) areaPath(id string) *gnmi.Path {
	return below(in.path(), "areas/area", "identifier", id)
}

func (in configuredInstance) areas() []configfile.Value {
	return member(in.entry, in.container()+"/areas/area").Items
}

// findInterface returns an interface's entry and its area, which is empty if there is none.
func (in configuredInstance) findInterface(id string) (entry configfile.Value, area string) {
	for _, a := range in.areas() {
		for _, i := range member(a, "interfaces/interface").Items {
			if member(i, "id").Text == id {
				return i, member(a, "identifier").Text
			}
		}
	}
	return entry, ""
}

// suits reports whether the prefix or address that an assignment names is of use to the instance.
func (in configuredInstance) suits(a assignment) bool {
	ipv6 := strings.Contains(a.keyValue, ":")
	switch a.key {
	case "prefix":
		return ipv6 == (in.family() == "IPV6")
	case "neighbor-ip-address":
		return ipv6 == (in.identifier == "OSPF3")
	}
	return true
}

func networkPath(s *session) *gnmi.Path {
	return &gnmi.Path{Elem: s.Path("protocols").GetElem()[:2]}
}

// configuredInstances lists the instances of the session's network instance.
func configuredInstances(s *session, content string) ([]configuredInstance, error) {
	root, err := configfile.Parse([]byte(content))
	path := networkPath(s)
	var instances []configuredInstance
	for _, network := range member(root, "network-instances/network-instance").Items {
		if member(network, "name").Text != path.GetElem()[1].GetKey()["name"] {
			continue
		}
		for _, p := range member(network, "protocols/protocol").Items {
			instances = append(instances, configuredInstance{member(p, "name").Text, unqualified(member(p, "identifier").Text), path, p})
		}
	}
	return instances, err
}

// chooseInstances returns the instance with a name, or with no name all of them.
func chooseInstances(s *session, content, name string) ([]configuredInstance, error) {
	all, err := configuredInstances(s, content)
	named := slices.DeleteFunc(slices.Clone(all), func(in configuredInstance) bool { return name != "" && in.name != name })
	switch {
	case err != nil || len(named) > 0:
		return named, err
	case newInstances[name] != "":
		return []configuredInstance{{name: name, identifier: newInstances[name], network: networkPath(s)}}, nil
	case len(all) == 0:
		return nil, errors.New("there is no OSPF instance: make one with `segue config set router-id ID --protocol v2`, or v3")
	}
	return nil, fmt.Errorf("there is no OSPF instance %q: choose from %s", name, strings.Join(each(all, func(in configuredInstance) string { return in.name }), ", "))
}

// An edit turns a short form into a gNMI Set.
type edit struct {
	shortForm
	deleting bool
	request  *gnmi.SetRequest
}

func shortFormRequest(s *session, content, protocol string, args []string, deleting bool) (*gnmi.SetRequest, error) {
	form, _, err := parseShortForm(args, deleting)
	if err != nil {
		return nil, err
	}
	instances, err := chooseInstances(s, content, protocol)
	if err != nil {
		return nil, err
	}
	e := edit{form, deleting, new(gnmi.SetRequest)}
	for _, a := range form.assignments {
		if a.keyValue == "*" {
			return nil, misuse("%s takes no wildcard", a.name)
		}
	}
	if s.VRF() != "" && !deleting {
		e.update(below(networkPath(s), "config/type"), textValue("L3VRF"))
	}
	var paths []*gnmi.Path
	switch form.subject {
	case &interfaceSubject:
		instances, paths, err = e.interfaces(instances)
	case &areaSubject:
		instances, paths, err = e.areas(instances)
	case &redistributeSubject:
		paths, err = e.tableConnections(instances)
	default:
		for _, in := range instances {
			paths = append(paths, in.path())
		}
	}
	if err != nil {
		return nil, err
	}
	if deleting && len(form.assignments) == 0 {
		e.request.Delete = paths
	}
	for _, a := range e.assignments {
		if !slices.ContainsFunc(instances, func(in configuredInstance) bool { return in.suits(a) }) {
			return nil, fmt.Errorf("%s %s is in no instance of the family of %s", form.subject.name, form.argument, a.keyValue)
		}
		for i, in := range instances {
			if in.suits(a) && a.name != areaSetting.name {
				e.assign(paths[i], a)
			}
		}
	}
	return e.request, nil
}

func (e *edit) update(path *gnmi.Path, value configfile.Value) {
	e.request.Update = append(e.request.Update, jsonUpdate(path, []byte(toJSON(value)))...)
}

func (e *edit) assign(path *gnmi.Path, a assignment) {
	if a.list != "" {
		path = below(path, a.list, a.key, a.keyValue)
	}
	switch {
	case e.deleting && a.list != "":
		e.request.Delete = append(e.request.Delete, path)
	case e.deleting:
		e.request.Delete = append(e.request.Delete, below(path, a.leaf))
	case a.leaf == "":
		e.update(below(path, "config/"+a.key), textValue(a.keyValue))
	default:
		e.update(below(path, a.leaf), textValue(a.value))
	}
}

// interfaces returns the instances that have the interface, or are to get it, and its path in each.
func (e *edit) interfaces(all []configuredInstance) (instances []configuredInstance, paths []*gnmi.Path, err error) {
	var newArea string
	for _, a := range e.assignments {
		if a.name != areaSetting.name {
			continue
		}
		if e.deleting {
			return nil, nil, misuse("an interface needs an area: set another, or delete the interface")
		}
		newArea, err = parseArea(a.value)
		if err != nil {
			return nil, nil, err
		}
	}
	instances = slices.DeleteFunc(slices.Clone(all), func(in configuredInstance) bool {
		_, area := in.findInterface(e.argument)
		return area == ""
	})
	switch {
	case !e.deleting && len(e.assignments) == 0:
		return nil, nil, misuse("give a setting: %s", strings.Join(e.subject.settingNames(), ", "))
	case len(instances) == 0 && e.deleting:
		return nil, nil, fmt.Errorf("interface %q is not configured", e.argument)
	case len(instances) == 0 && newArea == "":
		return nil, nil, fmt.Errorf("interface %q is not configured: to add it, give its area too", e.argument)
	case len(instances) == 0:
		instances = all
	}
	for _, in := range instances {
		entry, area := in.findInterface(e.argument)
		path := below(in.areaPath(cmp.Or(newArea, area)), "interfaces/interface", "id", e.argument)
		paths = append(paths, path)
		switch {
		case area == "":
			e.update(below(path, "config/id"), textValue(e.argument))
		case newArea != "" && newArea != area:
			e.request.Delete = append(e.request.Delete, below(in.areaPath(area), "interfaces/interface", "id", e.argument))
			e.update(path, entry)
		}
	}
	return instances, paths, nil
}

// areas returns the instances that have the area, or all if it is new, and its path in each.
func (e *edit) areas(all []configuredInstance) (instances []configuredInstance, paths []*gnmi.Path, err error) {
	id, err := parseArea(e.argument)
	instances = slices.DeleteFunc(slices.Clone(all), func(in configuredInstance) bool {
		return !slices.ContainsFunc(in.areas(), func(a configfile.Value) bool { return member(a, "identifier").Text == id })
	})
	switch {
	case err != nil:
		return nil, nil, err
	case !e.deleting && len(e.assignments) == 0:
		return nil, nil, misuse("give a setting: %s", strings.Join(e.subject.settingNames(), ", "))
	case len(instances) == 0 && e.deleting:
		return nil, nil, fmt.Errorf("area %s is not configured", id)
	case len(instances) == 0:
		instances = all
	}
	for _, in := range instances {
		paths = append(paths, in.areaPath(id))
	}
	return instances, paths, nil
}

// tableConnections returns the path of the source's connection to each instance.
func (e *edit) tableConnections(instances []configuredInstance) (paths []*gnmi.Path, err error) {
	source, ok := routeSources[word(e.argument)]
	if !ok {
		return nil, misuse("%q is not a source of routes: choose from %s", e.argument, strings.Join(slices.Sorted(maps.Keys(routeSources)), ", "))
	}
	for _, in := range instances {
		path := below(in.network, "table-connections/table-connection", "src-protocol", source, "dst-protocol", in.identifier, "address-family", in.family())
		paths = append(paths, path)
		switch {
		case e.deleting:
		case len(e.assignments) == 0:
			e.update(below(path, "config/default-import-policy"), textValue("ACCEPT_ROUTE"))
		default: // the policy alone decides
			e.update(below(path, "config/default-import-policy"), textValue("REJECT_ROUTE"))
		}
	}
	return paths, nil
}

// member follows a path of names, given without their modules. It returns the zero Value for one that is missing.
func member(v configfile.Value, names string) configfile.Value {
	for name := range strings.SplitSeq(names, "/") {
		i := slices.IndexFunc(v.Items, func(m configfile.Value) bool { return unqualified(m.Name) == name })
		if i < 0 {
			return configfile.Value{}
		}
		v = v.Items[i]
	}
	return v
}

func unqualified(name string) string { return name[strings.IndexByte(name, ':')+1:] }

func textValue(text string) configfile.Value {
	return configfile.Value{Kind: configfile.Scalar, Text: text}
}
