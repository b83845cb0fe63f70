package commit

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/encoding/prototext"
)

// with adds an extension, written as protobuf text, to a request that may be nil.
func with(extension string, req *gnmi.SetRequest) *gnmi.SetRequest {
	var e gnmi_ext.Extension
	if err := prototext.Unmarshal([]byte(extension), &e); err != nil {
		panic(err)
	}
	return &gnmi.SetRequest{Update: req.GetUpdate(), Extension: []*gnmi_ext.Extension{&e}}
}

func TestCommitConfirmed(t *testing.T) {
	pass := func(d time.Duration) { time.Sleep(d); synctest.Wait() }
	for name, test := range map[string]func(*daemon){
		"it is undone after ten minutes": func(d *daemon) {
			pass(10*time.Minute - time.Second)
			d.expect(metric, "7")
			pass(time.Second)
			d.expect(metric, "10")
			d.must(d.set(update(metric, "8")))
		},
		"confirming keeps it": func(d *daemon) {
			d.must(d.set(with(`commit {id: "a" confirm {}}`, nil)))
			pass(time.Hour)
			d.restart(routerJSON).expect(metric, "7")
		},
		"cancelling undoes it": func(d *daemon) {
			d.must(d.set(with(`commit {id: "a" cancel {}}`, nil)))
			d.expect(metric, "10")
			d.refused(d.set(with(`commit {id: "a" confirm {}}`, nil)), codes.FailedPrecondition, "no commit waits")
		},
		"a new duration counts from now": func(d *daemon) {
			pass(9 * time.Minute)
			d.must(d.set(with(`commit {id: "a" set_rollback_duration {rollback_duration {seconds: 120}}}`, nil)))
			pass(119 * time.Second)
			d.expect(metric, "7")
			pass(time.Second)
			d.expect(metric, "10")
		},
		"nothing else changes meanwhile": func(d *daemon) {
			d.refused(d.set(update(metric, "8")), codes.FailedPrecondition, `commit "a" waits`)
			d.refused(d.set(new(gnmi.SetRequest)), codes.FailedPrecondition, "waits")
			d.must(d.set(with(`master_arbitration {election_id {low: 1}}`, nil)))
			d.refused(d.set(with(`commit {id: "b" commit {}}`, update(metric, "8"))), codes.FailedPrecondition, "waits")
			d.refused(d.set(with(`commit {id: "b" confirm {}}`, nil)), codes.InvalidArgument, `not "b"`)
			d.refused(d.set(with(`commit {id: "a" confirm {}}`, update(metric, "8"))), codes.InvalidArgument, "amended")
			d.refused(d.set(with(`commit {id: "a" set_rollback_duration {}}`, nil)), codes.InvalidArgument, "above zero")
			d.refused(d.set(with(`commit {confirm {}}`, nil)), codes.InvalidArgument, "needs an id")
			_, err := d.Apply(d.t.Context(), []byte("{}"), "bob")
			d.refused(err, codes.FailedPrecondition, "waits")
			_, err = d.RollBack(d.t.Context(), 0, "bob")
			d.refused(err, codes.FailedPrecondition, "waits")
			pass(10 * time.Minute)
			d.expect(metric, "10")
		},
		"the deadline survives a restart": func(d *daemon) {
			pass(6 * time.Minute)
			d = d.restart(routerJSON)
			d.expect(metric, "7")
			pass(4 * time.Minute)
			d.expect(metric, "10")
		},
		"one that ran out during downtime never reaches the engine": func(d *daemon) {
			d.stop()
			pass(time.Hour)
			d = d.restart(routerJSON)
			d.expect(metric, "10")
			if len(d.prepared) != 1 {
				d.t.Errorf("the engine saw %d configurations", len(d.prepared))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				d := start(t, routerJSON)
				d.must(d.set(with(`commit {id: "a" commit {}}`, update(metric, "7"))))
				test(d)
			})
		})
	}
}

func TestMasterArbitration(t *testing.T) {
	d := start(t, routerJSON)
	d.must(d.set(with(`master_arbitration {election_id {high: 1}}`, nil)))
	d = d.restart("")
	d.refused(d.set(with(`master_arbitration {election_id {low: 9}}`, update(metric, "2"))), codes.PermissionDenied, "high 1, low 0")
	d.refused(d.set(with(`master_arbitration {}`, update(metric, "2"))), codes.InvalidArgument, "election_id")
	d.expect(metric, "10")
	d.must(d.set(with(`master_arbitration {election_id {high: 1}}`, update(metric, "3"))))
	d.must(d.set(with(`master_arbitration {role {id: "other"} election_id {low: 1}}`, update(metric, "4"))))
	d.must(d.set(update(metric, "5")))
	d.expect(metric, "5")
}

// Arbitration §3.2: the election ID is compared and stored before the operations are looked at.
func TestArbitrationComesBeforeTheOperations(t *testing.T) {
	d := start(t, routerJSON)
	d.refused(d.set(with(`master_arbitration {election_id {low: 2}}`, update(metric, `"many"`))), codes.InvalidArgument, "many")
	d.refused(d.set(with(`master_arbitration {election_id {low: 1}}`, update(metric, "2"))), codes.PermissionDenied, "low 2")
	d.refused(d.set(with(`master_arbitration {election_id {low: 1}}`, update(metric, `"many"`))), codes.PermissionDenied, "low 2")
}
