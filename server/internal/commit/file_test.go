package commit

import (
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/segue-routing/segue/server/internal/store"
)

func TestAFileIsAppliedOnlyWhenItsContentChanges(t *testing.T) {
	d := start(t, routerJSON)
	d.must(d.set(update(metric, "7")))
	for _, same := range []string{routerJSON, "", copyOf(t, routerJSON, "\n", "\r\n", "segue:", "", "2001:db8", "2001:DB8", "16000", `"16000"`)} {
		d = d.restart(same)
		d.must(d.Reload(t.Context(), same))
		d.expect(metric, "7")
	}
	d = d.restart(copyOf(t, routerJSON, `"metric": 10`, `"metric": 20`))
	d.expect(metric, "20")
	if len(d.prepared) != 1 {
		t.Errorf("the engine saw %d configurations", len(d.prepared))
	}
	d.must(d.Reload(t.Context(), routerJSON))
	d.expect(metric, "10")
}

func TestABadFileChangesNothing(t *testing.T) {
	bad := copyOf(t, routerJSON, `"metric"`, `"metrc"`)
	want := "file " + bad + ": line 53: " + eth1 + `/config: "metrc" is unknown: did you mean "metric"?`
	d := start(t, routerJSON)
	d.refused(d.Reload(t.Context(), bad), codes.InvalidArgument, want)
	d.stop()
	d, err := tryStart(t, d.dir, bad)
	d.refused(err, codes.InvalidArgument, want)
	d.restart("").expect(metric, "10")
}

func TestTheEngineAcceptsEveryExample(t *testing.T) {
	files, _ := filepath.Glob(examples + "*.yaml")
	d := start(t, routerJSON)
	for _, file := range append(files, routerJSON) {
		d.must(d.Reload(t.Context(), file))
	}
	if history, _ := d.History(); len(history) < 10 {
		t.Errorf("only %d commits", len(history))
	}
}

func TestHistoryValidateAndRollBack(t *testing.T) {
	d := start(t, routerJSON)
	d.must(d.set(update(metric, "7")))
	d.must(d.set(update(metric, "7"))) // no change, so no commit

	content, err := os.ReadFile(routerJSON)
	d.must(err)
	want := "[" + metric + ": 7 -> 10]"
	if changes, err := d.Validate(t.Context(), content); err != nil || fmt.Sprint(changes) != want {
		t.Errorf("validating gives %v, %v; want %s", changes, err, want)
	}
	d.expect(metric, "7")
	if result, err := d.RollBack(t.Context(), 0, "bob"); err != nil || fmt.Sprint(result.Changes) != want {
		t.Errorf("rolling back gives %v, %v; want %s", result, err, want)
	}
	_, err = d.RollBack(t.Context(), 9, "bob")
	d.refused(err, codes.NotFound, "commit 9")

	history, err := d.History()
	d.must(err)
	var got []string
	for _, c := range history {
		got = append(got, fmt.Sprint(c.ID, " ", c.User, ": ", c.Summary))
	}
	if want := "3 bob: rollback to commit 1; 2 ann: gNMI Set; 1 segued: file " + routerJSON; strings.Join(got, "; ") != want {
		t.Errorf("the history is %q, want %q", got, want)
	}
	if want := `commit=2 user=ann by="gNMI Set" changes=1 change1="` + metric + `: 10 -> 7"`; !strings.Contains(d.logs.String(), want) {
		t.Errorf("the log lacks %s:\n%s", want, &d.logs)
	}
}

// The fixture was written by the first version: a commit of each example, then
// router.json, then a Set of the metric to 42 by the master of role te. Never regenerate it.
func TestAStoreOfTheFirstVersionOpens(t *testing.T) {
	d := &daemon{t: t, dir: t.TempDir(), stop: func() {}}
	f, err := os.Open("testdata/format1.db.gz")
	d.must(err)
	defer f.Close()
	unzipped, err := gzip.NewReader(f)
	d.must(err)
	content, err := io.ReadAll(unzipped)
	d.must(err)
	d.must(os.WriteFile(filepath.Join(d.dir, store.FileName), content, 0o600))

	// If the file's hash came out differently, an upgrade would undo every Set.
	d = d.restart("testdata/format1.json")
	d.expect(metric, "42")
	d.refused(d.set(with(`master_arbitration {role {id: "te"} election_id {low: 4}}`, nil)), codes.PermissionDenied, "low 5")
	for id := range uint64(9) {
		_, err := d.RollBack(t.Context(), id+1, "ann")
		d.must(err)
	}
}
