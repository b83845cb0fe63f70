// Package translate turns an OpenConfig tree into the engine's configuration.
//
// It checks what the schema's types cannot: references, required leaves and
// combinations. Each refusal names the gNMI path at fault.
package translate

import (
	"errors"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/tree"
)

// networkInstance is the name of the default network instance.
const networkInstance = "DEFAULT"

// Translation is a valid configuration, and where its parts came from.
type Translation struct {
	// Config is that of the default network instance, and VRFs has the others by name.
	Config   *config.Config
	VRFs     map[string]*config.Config
	subjects []subjectPath
	// root is the tree, and source what the next translation can reuse.
	root   *tree.Node
	source source
	// partial says that subjects lacks what was reused.
	partial bool
}

// subjectPath says where in the tree the subject of a [config.Error] is.
type subjectPath struct {
	subject string
	scope   scope
	at      *cursor
}

// scope identifies an instance. Its zero is the router.
type scope struct {
	version config.Version
	family  config.Family
}

type translator struct {
	Translation
	previous source
	network  *cursor
	// scope is the instance being translated.
	scope scope

	keychains definitions[[]config.Key]
	policies  definitions[[]statement]
	blocks    blocks

	flexDefinitions definitions[*config.FlexDefinition]
}

// Translate returns the configuration that a tree describes. Its error is a [*schema.Error].
func Translate(root *tree.Node) (*Translation, error) { return translate(root, source{}) }

// Next is [Translate] for an edit of the tree that t came from, and reuses the
// entries of the long lists that the two share. It may be called on nil.
func (t *Translation) Next(root *tree.Node) (*Translation, error) {
	if t != nil {
		if next, err := translate(root, t.source); err == nil {
			return next, nil
		}
	}
	return Translate(root) // which also finds where a fault is
}

func translate(root *tree.Node, previous source) (*Translation, error) {
	var failure error
	top := &cursor{schema: schema.Root(), node: root, failure: &failure}
	routingPolicy := top.at("routing-policy")
	shared := translator{keychains: define(top, "keychains/keychain", keychain), policies: previous.policiesAt(routingPolicy)}
	whole := Translation{Config: &config.Config{}, VRFs: map[string]*config.Config{}, root: root, partial: previous.node != nil}
	for _, network := range top.entries("network-instances/network-instance") {
		t := shared
		t.previous.config = new(config.Config)
		if network.key() == networkInstance && previous.node != nil {
			t.previous = previous
		}
		t.networkInstance(network)
		if network.key() == networkInstance {
			whole.Config, whole.subjects, whole.source = t.Config, t.subjects, t.source
		} else {
			whole.addVRF(network, t.Config)
		}
	}
	if failure != nil {
		return nil, failure
	}
	whole.source.policyNode, whole.source.policies = routingPolicy.node, shared.policies
	return &whole, nil
}

// networkInstance translates and validates what one engine runs.
func (t *translator) networkInstance(c *cursor) {
	t.network, t.Config = c, &config.Config{}
	checkNetworkInstance(c)
	t.flexDefinitions = flexDefinitions(c.at("flex-algorithm"))
	t.segmentRouting(t.network.at("segment-routing"))
	switches := t.protocols()
	t.tableConnections()
	linkAttributes(c, t.Config.Instances)
	if *c.failure != nil {
		return
	}
	// What is switched off is checked too, so that switching it on cannot fail.
	if err := t.Config.ValidateAfter(t.previous.config); err != nil {
		*c.failure = t.Locate(err)
		return
	}
	t.source = source{node: c.node, config: new(*t.Config)}
	switchOff(t.Config, switches)
}

func (t *translator) noteSubject(at *cursor, subject string) {
	t.subjects = append(t.subjects, subjectPath{subject, t.scope, at})
}

// Locate gives a [*config.Error] about the configuration its path and gRPC code.
// It returns any other error as it is.
func (t *Translation) Locate(err error) error {
	refusal, ok := errors.AsType[*config.Error](err)
	if !ok {
		return err
	}
	if t.partial {
		if whole, failure := Translate(t.root); failure == nil {
			t = whole
		}
	}
	// Of two with one name, the later is the one too many.
	for _, p := range slices.Backward(t.subjects) {
		if in := refusal.Instance; p.subject == refusal.Subject && (in == nil || p.scope == scope{in.Version, in.Family}) {
			return p.at.path().Invalid("%v", refusal)
		}
	}
	// A controller's object has no path.
	if refusal.Kind == config.InUse {
		return schema.Errorf(codes.FailedPrecondition, "%v", refusal)
	}
	return schema.Errorf(codes.InvalidArgument, "%v", refusal)
}

// switches say what of an instance is configured and explicitly disabled.
type switches struct{ protocolOff, segmentRoutingOff bool }

// switchOff removes what is disabled, and whatever only that would have advertised.
func switchOff(c *config.Config, off []switches) {
	if !slices.ContainsFunc(off, func(s switches) bool { return s != switches{} }) {
		return
	}
	var running []config.Instance
	routes, segments := map[config.Family]bool{}, map[config.Family]bool{}
	for i, in := range c.Instances {
		if off[i].segmentRoutingOff {
			in.SegmentRouting = config.SegmentRouting{}
		}
		if !off[i].protocolOff {
			running = append(running, in)
			routes[in.Family] = true
			segments[in.Family] = segments[in.Family] || in.SegmentRouting.Enabled
		}
	}
	c.Instances = running
	idle := func(p netip.Prefix) bool { return !segments[config.FamilyOf(p.Addr())] }
	c.Mappings = slices.DeleteFunc(slices.Clone(c.Mappings), func(m config.Mapping) bool { return idle(m.Prefix) })
	c.Locators = slices.DeleteFunc(slices.Clone(c.Locators), func(l config.Locator) bool { return idle(l.Prefix) })
	c.Bindings = slices.DeleteFunc(slices.Clone(c.Bindings), func(b config.Binding) bool { return idle(b.Prefix) })
	c.Policies = slices.DeleteFunc(slices.Clone(c.Policies), func(p config.SRPolicy) bool { return !segments[config.FamilyOf(p.ID.Endpoint)] })
	c.Paths = slices.DeleteFunc(slices.Clone(c.Paths), func(p config.Path) bool {
		if p.ID.DataPlane == config.NativeIPv4 || p.ID.DataPlane == config.NativeIPv6 {
			return !routes[config.FamilyOf(p.Prefix.Addr())]
		}
		return idle(p.Prefix)
	})
}
