package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/segue-routing/segue/internal/api/configfile"
)

// commitID names the commits that this command makes to be confirmed. It is fixed,
// since only one can wait, and the session that made it may be what it cut off.
const commitID = "segue"

const (
	confirmFlag          = "confirm-within"
	nothingToConfirm     = "Nothing changed, so there is nothing to confirm."
	awaitingConfirmation = "Applied. It will be undone in %v unless you run `segue config confirm`."
)

func withCommit(request *gnmi.SetRequest, commit *gnmi_ext.Commit) *gnmi.SetRequest {
	request.Extension = []*gnmi_ext.Extension{{Ext: &gnmi_ext.Extension_Commit{Commit: commit}}}
	return request
}

func addConfirmFlag(cmd *cobra.Command) *time.Duration {
	return cmd.Flags().Duration(confirmFlag, 0, "undo it unless it is confirmed within this long")
}

// commitConfirmed gives a request gNMI's commit-confirmed extension.
func commitConfirmed(request *gnmi.SetRequest, within time.Duration) (*gnmi.SetRequest, error) {
	if within <= 0 {
		return nil, misuse("--%s must be more than zero", confirmFlag)
	}
	action := &gnmi_ext.Commit_Commit{Commit: &gnmi_ext.CommitRequest{RollbackDuration: durationpb.New(within)}}
	return withCommit(request, &gnmi_ext.Commit{Id: commitID, Action: action}), nil
}

func confirmAction() *gnmi_ext.Commit_Confirm {
	return &gnmi_ext.Commit_Confirm{Confirm: &gnmi_ext.CommitConfirm{}}
}

// applyConfirmed applies a file as a commit that must be confirmed.
func applyConfirmed(ctx context.Context, s *session, name string, within time.Duration) error {
	request, err := commitConfirmed(new(gnmi.SetRequest), within)
	if err != nil {
		return err
	}
	content, checked, err := check(ctx, s, name) // which knows the file's line numbers
	if err != nil {
		return err
	}
	if len(checked.GetChanges()) == 0 {
		s.Linef(nothingToConfirm)
		return nil
	}
	document, err := configfile.Parse(content)
	if err != nil {
		return err
	}
	request.Replace = jsonUpdate(&gnmi.Path{}, []byte(toJSON(document)))
	_, err = s.GNMI.Set(ctx, request)
	if err == nil {
		writeChanges(s.Printer, checked.GetChanges())
		s.Linef(awaitingConfirmation, within)
	}
	return err
}

// toJSON quotes every scalar, and leaves it to the daemon's schema to type them.
func toJSON(v configfile.Value) string {
	quote := func(s string) string {
		text, _ := json.Marshal(s) // a string cannot fail
		return string(text)
	}
	switch v.Kind {
	case configfile.Scalar:
		return quote(v.Text)
	case configfile.Array:
		return "[" + strings.Join(each(v.Items, toJSON), ",") + "]"
	case configfile.Object:
		return "{" + strings.Join(each(v.Items, func(m configfile.Value) string { return quote(m.Name) + ":" + toJSON(m) }), ",") + "}"
	}
	return "null"
}

// confirmCommand returns confirm if keep is set, and otherwise cancel.
func confirmCommand(c *connection, keep bool) *cobra.Command {
	verb, what, done := "cancel", "Undo", "The commit is undone."
	commit := &gnmi_ext.Commit{Action: &gnmi_ext.Commit_Cancel{Cancel: &gnmi_ext.CommitCancel{}}}
	if keep {
		verb, what, done = "confirm", "Keep", "The commit is confirmed."
		commit.Action = confirmAction()
	}
	cmd := command(verb+" [ID]", what+` the commit that waits to be confirmed

Only a commit that another gNMI client made needs its ID.`, "  segue config "+verb)
	return c.call(cmd, func(ctx context.Context, s *session, args []string) error {
		commit.Id = cmp.Or(strings.Join(args, ""), commitID)
		_, err := s.GNMI.Set(ctx, withCommit(&gnmi.SetRequest{}, commit))
		if err == nil {
			s.Linef("%s", done)
		}
		return err
	})
}
