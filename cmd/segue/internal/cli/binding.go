package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

func bindingCommand(c *connection) *cobra.Command {
	cmd := group("binding", "Make binding SIDs, which stand for explicit routes",
		bindingAddCommand(c), deleteCommand(c, "binding", client.Bindings), bindingsView.listCommand(c, "binding", "list"))
	cmd.Example = "  segue binding add to-r4 --via r3,~r4\n  segue binding list"
	return cmd
}

func bindingAddCommand(c *connection) *cobra.Command {
	cmd := command("add NAME", `Advertise and install a binding, or replace one

--via lists the hops after this router. Each is a hostname, a router ID, the address
of a router or interface, or ROUTER%ID for an unnumbered interface. A hop is
adjacent to the one before unless it starts with ~.`, `  segue binding add to-r4 --via r3,~r4 --backup r2,r4
  segue binding add to-r4 --label 15100 --via r3,r4 --prefix 198.51.100.0/24
  segue binding add over-srv6 --locator main --via r3,~r4`)
	b, f := new(seguev1.Binding), cmd.Flags()
	via := f.StringSlice("via", nil, "the route's `HOPS`, parted by commas")
	backup := f.StringSlice("backup", nil, "the `HOPS` to use while the route cannot be resolved")
	f.StringVar(&b.Prefix, "prefix", "", "the `PREFIX` that it leads to (default: the last hop's address)")
	f.Uint32Var(&b.Label, "label", 0, "its `LABEL`, from the SRLB (default: any that is free)")
	f.StringVar(&b.Locator, "locator", "", "make an SRv6 binding, in the locator with this `NAME`")
	f.Uint32Var(&b.Function, "function", 0, "its SRv6 `FUNCTION` (default: any that is free)")
	metric := f.Uint32("metric", 0, "advertise this metric `N` for the route")
	f.Uint32Var(&b.Weight, "weight", 0, "its share `N` of the load, among the bindings of one label")
	f.BoolVar(&b.Mirror, "mirror", false, "advertise a mirroring context, and install nothing")
	how := addPutFlags(cmd)
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, args []string) error {
		b.Name = args[0]
		if s.given("metric") {
			b.Metric = metric
		}
		network, err := s.Network(ctx)
		if err != nil {
			return err
		}
		if err := routeBinding(b, network, *via, *backup); err != nil {
			return err
		}
		return how.put(ctx, s, &seguev1.UpdatePathsRequest{PutBindings: []*seguev1.Binding{b}})
	})
}

func routeBinding(b *seguev1.Binding, network client.Network, via, backup []string) (err error) {
	if len(via) == 0 && !b.GetMirror() {
		return misuse("--via is missing: list the hops after this router, as in --via r3,~r4")
	}
	r := resolver{network, true}
	if b.GetLocator() == "" {
		r.chooseFamily(slices.Concat([]string{b.GetPrefix()}, via, backup)...)
	}
	b.Primary, err = r.route("--via", via)
	if err != nil {
		return err
	}
	b.Backup, err = r.route("--backup", backup)
	if err != nil || b.GetPrefix() != "" {
		return err
	}
	if n := len(via); n > 0 {
		if p, err := parsePrefix(b.GetPrimary()[n-1].GetAddress()); err == nil {
			b.Prefix = p.String()
			return nil
		}
	}
	return misuse("there is no last address for the binding to lead to: give its --prefix")
}

// bindingSID describes a label, or failing that an SRv6 SID, whose address a dry run lacks.
func bindingSID(label, function uint32, address string) string {
	if label != 0 {
		return fmt.Sprint("label ", label)
	}
	return cmp.Or(labelled("SID ", address), fmt.Sprint("function ", function))
}

func describeBinding(status *seguev1.BindingStatus, dryRun bool) string {
	b := status.GetBinding()
	sid := bindingSID(b.GetLabel(), b.GetFunction(), status.GetAddress())
	subject := fmt.Sprintf("Binding %s to %s, %s,", b.GetName(), b.GetPrefix(), sid)
	switch {
	case dryRun:
		return subject + " would be accepted."
	case status.GetStatus() != seguev1.ForwardingStatus_FORWARDING_STATUS_INSTALLED:
		return subject + " is kept, but not installed: " + status.GetReason()
	case status.GetOnBackup():
		return subject + " is installed, on its backup route."
	}
	return subject + " is installed."
}
