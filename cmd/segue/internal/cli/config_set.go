package cli

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"github.com/spf13/cobra"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/api/configfile"
)

func setCommand(c *connection) *cobra.Command {
	return editCommand(c, false, command("set SETTING...", `Change some settings, as one commit

Give a subject and any of its settings, each with its value. A switch with no value is
turned on. The change applies to each OSPF instance that has the subject, unless
--protocol names one. Setting an interface's area adds the interface, or moves it.
`+shortFormHelp()+`

For anything else give a gNMI path and a value, which may be JSON or YAML in braces or
brackets. A value of - is read from standard input, which keeps a secret out of sight.
Several lines there are YAML or JSON, which is merged into what the path has.`, `  segue config set interface eth1 metric 50
  segue config set interface eth3 area 0 network-type point-to-point bfd
  segue config set area 1 type stub --confirm-within 2m
  segue config set redistribute connected --protocol v2
  segue config set /keychains/keychain[name=core]/keys/key[key-id=1]/config/secret-key -
  segue config set /network-instances/network-instance[name=DEFAULT] - < locators.yaml`))
}

func unsetCommand(c *connection) *cobra.Command {
	return editCommand(c, true, command("delete SETTING...", `Return some settings to their defaults, or remove their subject

It takes the short forms of "segue config set" without their values, or gNMI paths.
`+shortFormHelp(), `  segue config delete interface eth1 metric
  segue config delete interface eth3
  segue config delete area 1 range 10.1.0.0/16
  segue config delete /keychains/keychain[name=old]`))
}

func editCommand(c *connection, deleting bool, cmd *cobra.Command) *cobra.Command {
	protocol := cmd.Flags().String("protocol", "", "change only the OSPF instance with this `NAME`; v2 and v3 are made if missing")
	within := addConfirmFlag(cmd)
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		return completeShortForm(c, cmd, args, deleting), cobra.ShellCompDirectiveNoFileComp
	}
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("protocol", func(cmd *cobra.Command, _ []string, _ string) ([]string, cobra.ShellCompDirective) {
		return each(instancesForCompletion(c, cmd), func(in configuredInstance) string { return in.name }), cobra.ShellCompDirectiveNoFileComp
	}))
	return c.call(cmd, func(ctx context.Context, s *session, args []string) error {
		before, err := s.Config.GetCommit(ctx, &seguev1.GetCommitRequest{})
		if err != nil {
			return err
		}
		var request *gnmi.SetRequest
		switch {
		case !strings.HasPrefix(args[0], "/"):
			request, err = shortFormRequest(s, before.GetContent(), *protocol, args, deleting)
		case *protocol != "":
			err = misuse("--protocol is for short forms: a path names its own instance")
		case s.VRF() != "":
			err = misuse("--vrf is for short forms: a path names its own network instance")
		default:
			request, err = pathRequest(s, args, deleting)
		}
		if err == nil && s.given(confirmFlag) {
			request, err = commitConfirmed(request, *within)
		}
		if err != nil {
			return err
		}
		if _, err := s.GNMI.Set(ctx, request); err != nil {
			return err
		}
		return reportEdit(ctx, s, before.GetCommit().GetId(), *within)
	})
}

// pathRequest reads the arguments PATH VALUE, or when deleting PATH...
func pathRequest(s *session, args []string, deleting bool) (*gnmi.SetRequest, error) {
	request := new(gnmi.SetRequest)
	if deleting {
		for _, text := range args {
			path, err := parseGNMIPath(text)
			if err != nil {
				return nil, err
			}
			if len(path.GetElem()) == 0 {
				return nil, misuse("the path is empty: to replace everything, use `segue config apply`")
			}
			request.Delete = append(request.Delete, path)
		}
		return request, nil
	}
	if len(args) != 2 {
		return nil, misuse("give one path and one value, each in quotes if it has spaces")
	}
	path, err := parseGNMIPath(args[0])
	if err != nil {
		return nil, err
	}
	value, err := readValue(s, args[1])
	request.Update = jsonUpdate(path, []byte(toJSON(value)))
	return request, err
}

// readValue takes a line of standard input as it is, since a secret may start with a brace.
// Several lines are a part of a configuration.
func readValue(s *session, text string) (configfile.Value, error) {
	if text == "-" {
		data, err := s.readFile(text)
		line := strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
		if err != nil || line != "" && !strings.Contains(line, "\n") {
			return textValue(line), err
		}
		value, err := configfile.Parse(data)
		if line == "" || err == nil && value.Kind != configfile.Object {
			err = errors.New("standard input must have one line, the value, or else an object in YAML or JSON")
		}
		return value, err
	}
	if strings.HasPrefix(text, "{") || strings.HasPrefix(text, "[") {
		return configfile.Parse([]byte(text))
	}
	return textValue(text), nil
}

// reportEdit shows what has changed since a commit. A Set's own reply does not say.
func reportEdit(ctx context.Context, s *session, before uint64, within time.Duration) error {
	latest, err := s.Config.GetCommit(ctx, &seguev1.GetCommitRequest{})
	if err != nil {
		return err
	}
	switch id := latest.GetCommit().GetId(); {
	case id == before && within > 0:
		s.Linef(nothingToConfirm)
		_, err := s.GNMI.Set(ctx, withCommit(&gnmi.SetRequest{}, &gnmi_ext.Commit{Id: commitID, Action: confirmAction()}))
		return err
	case id == before:
		s.Linef("Nothing changed.")
	case before == 0:
		s.Linef("Commit %d is the first: see `segue config show`.", id)
	case id > before+1:
		s.Linef("Done. Someone else committed at the same time: see `segue config history`.")
	default:
		earlier, err := s.Config.GetCommit(ctx, &seguev1.GetCommitRequest{Id: before})
		if err != nil {
			return err
		}
		changes := earlier.GetChanges() // what a return to it would change
		for _, c := range changes {
			c.OldValue, c.NewValue = c.NewValue, c.OldValue
		}
		writeCommit(s.Printer, latest.GetCommit(), changes)
	}
	if within > 0 {
		s.Linef(awaitingConfirmation, within)
	}
	return nil
}

func completeShortForm(c *connection, cmd *cobra.Command, args []string, deleting bool) []string {
	form, next, _ := parseShortForm(args, deleting) // one that stops short is no error here
	if len(args) != 1 || form.subject == &instanceSubject {
		return next
	}
	if form.subject == &redistributeSubject {
		return slices.Sorted(maps.Keys(routeSources))
	}
	for _, in := range instancesForCompletion(c, cmd) {
		for _, area := range in.areas() {
			if form.subject == &areaSubject {
				next = append(next, member(area, "identifier").Text)
				continue
			}
			for _, i := range member(area, "interfaces/interface").Items {
				next = append(next, member(i, "id").Text)
			}
		}
	}
	slices.SortFunc(next, compareText)
	return slices.Compact(next)
}

func instancesForCompletion(c *connection, cmd *cobra.Command) (instances []configuredInstance) {
	c.complete(cmd, func(ctx context.Context, s *session, _ []string) error {
		reply, err := s.Config.GetCommit(ctx, &seguev1.GetCommitRequest{})
		if err == nil {
			instances, err = configuredInstances(s, reply.GetContent())
		}
		return err
	})
	return instances
}
