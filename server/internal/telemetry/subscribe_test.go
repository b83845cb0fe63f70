package telemetry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

var poll = &gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Poll{Poll: &gnmi.Poll{}}}

func sample(p string, interval time.Duration) *gnmi.Subscription {
	return &gnmi.Subscription{Path: path(p), Mode: gnmi.SubscriptionMode_SAMPLE, SampleInterval: uint64(interval)}
}

func sidWith(edit func(*state.SID)) state.SID { return *edited(new(prefixSID), edit) }

func indexed(i uint32) state.SID { return sidWith(func(s *state.SID) { s.Index = i }) }

func TestExactlyOneSyncFollowsTheInitialData(t *testing.T) {
	run(t, func(t *testing.T, _ *router, c client) {
		for _, mode := range []gnmi.SubscriptionList_Mode{gnmi.SubscriptionList_ONCE, gnmi.SubscriptionList_POLL, gnmi.SubscriptionList_STREAM} {
			for _, tt := range []struct {
				subs        []*gnmi.Subscription
				updatesOnly bool
				rows        int
			}{
				{[]*gnmi.Subscription{onChange(sids), onChange(aSID), sample(peer, time.Hour)}, false, 5},
				{[]*gnmi.Subscription{onChange(sids), sample(peer, time.Hour)}, true, 0},
				{[]*gnmi.Subscription{onChange(sids + "/sid[owner=192.0.2.9]")}, false, 0},
			} {
				s := c.subscribe(edited(listOf(mode, tt.subs...), func(l *gnmi.SubscriptionList) { l.UpdatesOnly = tt.updatesOnly }))
				time.Sleep(time.Minute)
				if len(s.take()) != tt.rows || !slices.Equal(s.syncs, []int{tt.rows}) || errors.Is(s.end, io.EOF) != (mode == gnmi.SubscriptionList_ONCE) {
					t.Errorf("%v %v: %d notifications, syncs after %v, ended by %v", mode, tt, s.count, s.syncs, s.end)
				}
			}
		}
	})
}

func TestEachPollIsAnsweredAndSynced(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		s := c.subscribe(listOf(gnmi.SubscriptionList_POLL, onChange(aSID+"/state/index")))
		s.expect(t, "at first", aSID+"/state/index = 2")
		r.put(indexed(3))
		s.expect(t, "unasked")
		if err := s.Send(poll); err != nil {
			t.Fatal(err)
		}
		s.expect(t, "polled", aSID+"/state/index = 3")
		if !slices.Equal(s.syncs, []int{1, 2}) {
			t.Errorf("syncs came after %v", s.syncs)
		}
	})
}

func TestOnChangeSendsWhatChangedAndNothingElse(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		s := c.subscribe(streamOf(onChange(aSID), onChange(peer)))
		if err := s.CloseSend(); err != nil {
			t.Fatal(err)
		}
		s.take()
		reads := locked(r, &r.reads)[state.SIDs]
		r.put(indexed(3))
		s.expect(t, "a leaf changes", aSID+"/state/index = 3")
		r.put(indexed(3), *edited(new(peerRow), func(n *state.Neighbor) { n.DeadAt, n.RetransmissionQueue = epoch, 9 }))
		time.Sleep(time.Hour)
		s.expect(t, "only timers move")
		r.put(sidWith(func(s *state.SID) { s.HasIndex, s.NextHops = false, nextHops[:1] }))
		s.expect(t, "parts vanish", "delete "+aSID+"/state/index", "delete "+aSID+"/next-hops/next-hop[position=2]")
		if now := locked(r, &r.reads)[state.SIDs]; now != reads {
			t.Errorf("the table was polled %d times", now-reads)
		}
	})
}

func TestAPathWithNoDataYetKeepsTheStreamOpen(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		r.remove(prefixSID)
		s := c.subscribe(streamOf(onChange(aSID + "/state/index")))
		s.expect(t, "at first")
		r.put(prefixSID)
		s.expect(t, "once it exists", aSID+"/state/index = 2")
	})
}

func TestWhatVanishesIsOneDelete(t *testing.T) {
	const counter = ni + "/mpls/signaling-protocols/segment-routing/aggregate-sid-counters/aggregate-sid-counter[mpls-label=16002]"
	removeSID := func(_ *testing.T, r *router) { r.remove(prefixSID) }
	for _, tt := range []struct {
		path, want string
		vanish     func(*testing.T, *router)
	}{
		{sids, aSID, removeSID},
		{sids + "/sid/state/status", aSID + "/state/status", removeSID},
		{sids + "/sid/state/counters", aSID + "/state/counters", removeSID},
		{v2, peer, func(_ *testing.T, r *router) { r.remove(peerRow) }},
		{"/interfaces", "/interfaces/interface[name=eth1]", func(_ *testing.T, r *router) { r.edit(func() { r.links = r.links[:1] }) }},
		{"/keychains", "/keychains/keychain[name=k]", func(t *testing.T, r *router) { r.configure(t, "{}") }},
		{counter, counter, func(_ *testing.T, r *router) { r.edit(func() { r.counters = nil }) }},
	} {
		for _, sub := range []*gnmi.Subscription{onChange(tt.path), sample(tt.path, time.Second)} {
			run(t, func(t *testing.T, r *router, c client) {
				sub.HeartbeatInterval = uint64(time.Second)
				s := c.subscribe(streamOf(sub))
				tt.vanish(t, r)
				time.Sleep(3 * time.Second)
				got := slices.DeleteFunc(lines(s.take()), func(l string) bool { return !strings.HasPrefix(l, "delete ") })
				if !slices.Equal(got, []string{"delete " + tt.want}) {
					t.Errorf("%v %s: got %q", sub.GetMode(), tt.path, got)
				}
			})
		}
	}
}

func TestWhatIsSentEachSecond(t *testing.T) {
	const index, packets = aSID + "/state/index", aSID + "/state/counters/in-pkts"
	const s = time.Second
	// The count goes from 3 to 4 after 1.5 s, and the index from 2 to 5 after 2.5 s.
	for _, tt := range []struct {
		name                  string
		mode                  gnmi.SubscriptionMode
		interval, heartbeat   time.Duration
		suppress, updatesOnly bool
		want                  [6]string
	}{
		{name: "sample", mode: gnmi.SubscriptionMode_SAMPLE, interval: 2 * s, want: [6]string{"2 3", "", "2 4", "", "5 4", ""}},
		{name: "sample, heartbeat", mode: gnmi.SubscriptionMode_SAMPLE, interval: time.Hour, heartbeat: 2 * s, want: [6]string{"2 3", "", "2 4", "", "5 4", ""}},
		{name: "updates only", mode: gnmi.SubscriptionMode_SAMPLE, interval: 2 * s, updatesOnly: true, want: [6]string{"", "", "2 4", "", "5 4", ""}},
		{name: "suppressed", mode: gnmi.SubscriptionMode_SAMPLE, interval: s, suppress: true, want: [6]string{"2 3", "", "4", "5", "", ""}},
		{name: "suppressed, heartbeat", mode: gnmi.SubscriptionMode_SAMPLE, interval: s, suppress: true, heartbeat: 5 * s, want: [6]string{"2 3", "", "4", "5", "", "5 4"}},
		{name: "on change", mode: gnmi.SubscriptionMode_ON_CHANGE, want: [6]string{"2 3", "", "", "5", "", ""}},
		{name: "on change, updates only", mode: gnmi.SubscriptionMode_ON_CHANGE, updatesOnly: true, want: [6]string{"", "", "", "5", "", ""}},
		{name: "on change, heartbeat", mode: gnmi.SubscriptionMode_ON_CHANGE, heartbeat: 2 * s, want: [6]string{"2 3", "", "2 4", "5", "5 4", ""}},
		{name: "target defined", mode: gnmi.SubscriptionMode_TARGET_DEFINED, interval: 2 * s, want: [6]string{"2 3", "", "4", "5", "4", ""}},
	} {
		run(t, func(t *testing.T, r *router, c client) {
			list := edited(streamOf(), func(l *gnmi.SubscriptionList) { l.UpdatesOnly = tt.updatesOnly })
			for _, p := range []string{index, packets} {
				list.Subscription = append(list.Subscription, &gnmi.Subscription{
					Path: path(p), Mode: tt.mode, SuppressRedundant: tt.suppress,
					SampleInterval: uint64(tt.interval), HeartbeatInterval: uint64(tt.heartbeat),
				})
			}
			sub := c.subscribe(list)
			time.AfterFunc(3*s/2, func() { r.edit(func() { r.counters = map[fib.Key]fib.Counter{{Label: 16002}: {Packets: 4}} }) })
			time.AfterFunc(5*s/2, func() { r.put(indexed(5)) })
			var got [6]string
			for i := range got {
				got[i] = strings.NewReplacer(index+" = ", "", packets+" = ", "").Replace(strings.Join(lines(sub.take()), " "))
				time.Sleep(s)
			}
			if got != tt.want {
				t.Errorf("%s: got %q, want %q", tt.name, got, tt.want)
			}
		})
	}
}

func TestAnIntervalOfZeroIsAccepted(t *testing.T) {
	for mode, want := range map[gnmi.SubscriptionMode]int{gnmi.SubscriptionMode_SAMPLE: 201, gnmi.SubscriptionMode_TARGET_DEFINED: 3} {
		run(t, func(t *testing.T, r *router, c client) {
			s := c.subscribe(streamOf(&gnmi.Subscription{Path: path(peer + "/state/retransmission-queue-length"), Mode: mode}))
			r.tick(*edited(new(peerRow), func(n *state.Neighbor) { n.RetransmissionQueue = 9 }))
			time.Sleep(20 * time.Second)
			if got := lines(s.take()); len(got) != want || !strings.HasSuffix(got[want-1], " = 9") {
				t.Errorf("%v: got %d values in 20 s, want %d with 9 last", mode, len(got), want)
			}
		})
	}
}

func TestAFTEntriesAreAtomicAndFollowWhatTheyReferTo(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		entry := state.Entry{EntryKey: state.EntryKey{Key: fib.Key{Label: 99}}, NextHops: []state.NextHop{{Interface: "eth8"}}}
		r.put(entry)
		s := c.subscribe(streamOf(onChange(ni + "/afts")))
		s.take()
		entry.NextHops = []state.NextHop{{Interface: "eth9"}}
		r.put(entry)
		var got []string
		for _, n := range s.take() {
			at := nodeOf(n.GetPrefix().GetElem(), append(n.GetDelete(), nil)[0].GetElem())
			got = append(got, fmt.Sprint(at.Schema.Name, " ", len(n.GetUpdate()), n.GetAtomic()))
		}
		want := []string{"next-hop 3 true", "next-hop-group 5 true", "label-entry 5 true", "next-hop-group 0 false", "next-hop 0 false"}
		if !slices.Equal(got, want) {
			t.Errorf("got %q", got)
		}
	})
}

// gNMI §2.1.1 and §3.5.2.5: a notification of one part would delete the other.
func TestAnAtomicEntryIsNotSplitBetweenModes(t *testing.T) {
	const entry = ni + "/afts/mpls/label-entry"
	run(t, func(t *testing.T, _ *router, c client) {
		part := entry + "/state/label"
		for _, tt := range []struct {
			subs []*gnmi.Subscription
			want codes.Code
		}{
			{[]*gnmi.Subscription{onChange(entry + "/state/next-hop-group"), sample(part, time.Second)}, codes.InvalidArgument},
			{[]*gnmi.Subscription{sample(part, time.Second), onChange(ni)}, codes.InvalidArgument},
			{[]*gnmi.Subscription{onChange(entry + "/state/next-hop-group"), onChange(part), sample(sids, time.Second)}, codes.OK},
			{[]*gnmi.Subscription{onChange(ni), sample(entry, time.Second)}, codes.OK},
		} {
			s := c.subscribe(streamOf(tt.subs...))
			s.take()
			if status.Code(s.end) != tt.want {
				t.Errorf("%v: got %v, want %v", tt.subs, s.end, tt.want)
			}
			s.cancel()
		}
	})
}

func TestASlowSubscriberIsCoalescedAndDelaysNobody(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		const last = 3000
		slow, quick := c.subscribe(streamOf(onChange(aSID))), c.subscribe(streamOf(onChange(aSID+"/state/index")))
		quick.take()
		slow.pause()
		for i := uint32(10); i <= last; i++ {
			r.put(sidWith(func(s *state.SID) { s.Index, s.Reason = i, strings.Repeat(fmt.Sprint(i), 200) }))
			quick.expect(t, "beside a stalled client", fmt.Sprint(aSID, "/state/index = ", i))
		}
		slow.resume()
		got := slow.take()
		final := got[len(got)-1].GetUpdate()[0]
		if len(got) > last/2 || final.GetVal().GetUintVal() != last || len(got)+int(final.GetDuplicates()) != 1+last-9 {
			t.Errorf("got %d notifications, the last with %v", len(got), final)
		}
	})
}

func TestAnEntryThatComesBackHasItsStateAgain(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		s := c.subscribe(streamOf(onChange(v2)))
		known := data{}.apply(s.take()...)
		// The engine's tables coalesce the instance's restart into no change at all.
		r.configure(t, "{}")
		known.apply(s.take()...)
		r.configure(t, fixtureConfig)
		if got := known.apply(s.take()...)[v2+"/routers/router[area=0.0.0.0][router-id=192.0.2.2]/state/hostname"]; got != "r2" {
			t.Errorf("got %q", got)
		}
	})
}

func TestATableIsFollowedOnceAndOnlyWhileSubscribed(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		all := []*subscription{c.subscribe(streamOf(onChange(sids))), c.subscribe(streamOf(onChange(aSID)))}
		for i, want := range []int{1, 1, 0} {
			synctest.Wait()
			if r.watching() != want {
				t.Errorf("with %d subscribers gone, there are %d watchers", i, r.watching())
			}
			all[min(i, 1)].cancel()
		}
	})
}

func TestASubscriberLearnsThatItsTableFailed(t *testing.T) {
	for _, p := range []string{sids, peer} {
		run(t, func(t *testing.T, r *router, c client) {
			s := c.subscribe(streamOf(onChange(p)))
			r.fail(engine.ErrOverrun)
			s.take()
			if status.Code(s.end) != codes.Unavailable {
				t.Errorf("%s: got %v", p, s.end)
			}
			r.fail(nil)
			if again := c.subscribe(streamOf(onChange(p))); len(again.syncs) != 1 {
				t.Errorf("%s: subscribing again gave %v", p, again.end)
			}
		})
	}
}

func TestBadSubscriptionsAreRefused(t *testing.T) {
	stream, polled := subscribeTo(streamOf(onChange(aSID))), subscribeTo(listOf(gnmi.SubscriptionList_POLL, onChange(aSID)))
	run(t, func(t *testing.T, _ *router, c client) {
		for text, requests := range map[string][]*gnmi.SubscribeRequest{
			"first request":      {poll},
			"no subscription":    {subscribeTo(streamOf())},
			"the least is 100ms": {subscribeTo(streamOf(sample(sids, 10)))},
			"heartbeat_interval": {subscribeTo(streamOf(&gnmi.Subscription{HeartbeatInterval: 1}))},
			"mode 7":             {subscribeTo(streamOf(&gnmi.Subscription{Mode: 7}))},
			"mode 8":             {subscribeTo(listOf(8, onChange(aSID)))},
			"no further request": {stream, stream},
			"suppress_redundant": {subscribeTo(streamOf(&gnmi.Subscription{SuppressRedundant: true}))},
			"is not a DSCP":      {subscribeTo(edited(streamOf(onChange(aSID)), func(l *gnmi.SubscriptionList) { l.Qos = &gnmi.QOSMarking{Marking: 64} }))},
			"only a Poll":        {polled, polled},
		} {
			s := c.send(requests[0])
			for _, req := range requests[1:] {
				if err := s.Send(req); err != nil {
					t.Fatal(err)
				}
			}
			s.take()
			if status.Code(s.end) != codes.InvalidArgument || !strings.Contains(s.end.Error(), text) {
				t.Errorf("want InvalidArgument with %q, got %v", text, s.end)
			}
		}
	})
}

func manySIDs(count int) (rows []any) {
	for i := range count {
		rows = append(rows, sidWith(func(s *state.SID) { s.ID, s.NextHops = fmt.Sprint(i), nil }))
	}
	return rows
}

func TestClientsStalledInBulkHoldNobodyUpAndAreBounded(t *testing.T) {
	run(t, func(t *testing.T, r *router, c client) {
		r.put(manySIDs(1100)...)
		c.service.load.maxHeld, c.service.load.bulk = 2500, make(chan struct{}, 1)
		// stall starts a ONCE that is never read.
		stall := func() func() {
			ctx, cancel := context.WithCancel(t.Context())
			stream, err := c.Subscribe(ctx)
			if err = errors.Join(err, stream.Send(subscribeTo(listOf(gnmi.SubscriptionList_ONCE, onChange(sids))))); err != nil {
				t.Fatal(err)
			}
			synctest.Wait()
			return cancel
		}
		once := func() *subscription { return c.subscribe(listOf(gnmi.SubscriptionList_ONCE, onChange(sids+"/sid/id"))) }
		defer stall()()
		if s := once(); s.count != 1104 {
			t.Errorf("beside one stalled client: %d rows, then %v", s.count, s.end)
		}
		hangUp := stall()
		if s := once(); status.Code(s.end) != codes.ResourceExhausted {
			t.Errorf("beside two: %d rows, then %v", s.count, s.end)
		}
		hangUp()
		synctest.Wait()
		if once().count != 1104 {
			t.Error("the rows of a client that hung up are still held")
		}
	})
}

// slowEngine takes a second over each snapshot.
type slowEngine struct{ tables.Engine }

func (e slowEngine) Snapshot(ctx context.Context, t state.Tables) (*state.View, error) {
	time.Sleep(time.Second)
	return e.Engine.Snapshot(ctx, t)
}

// gNMI §3.5.1.4: clients go by timestamps, and a cache drops an update that is older than what it has.
func TestALaterValueHasALaterTimestamp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := fixture(t)
		sources := r.sources()
		sources.Engine = slowEngine{sources.Engine}
		s := serve(t, sources).subscribe(streamOf(onChange(aSID)))
		time.Sleep(time.Second / 2)
		r.put(indexed(3))
		time.Sleep(time.Minute)
		got := s.take()
		slices.SortStableFunc(got, func(a, b *gnmi.Notification) int { return cmp.Compare(a.GetTimestamp(), b.GetTimestamp()) })
		if index := (data{}).apply(got...)[aSID+"/state/index"]; index != "3" {
			t.Errorf("the newest index is %s", index)
		}
	})
}
