package telemetry

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/internal/common/wake"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

// Subscribe serves a ONCE, POLL or STREAM subscription (gNMI §3.5).
func (s *Service) Subscribe(server gnmi.GNMI_SubscribeServer) error {
	s.subscriptions.Add(1)
	defer s.subscriptions.Add(-1)
	req, err := server.Recv()
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	list := req.GetSubscribe()
	if list == nil {
		return status.Error(codes.InvalidArgument, "there is no subscription yet: the first request must be a SubscriptionList")
	}
	st := &stream{server: server, wake: wake.New(), pass: pass{load: s.load}}
	defer st.leave()
	st.groups, err = s.groups(req, st)
	if err != nil {
		return err
	}
	if err := mark(server.Context(), list.GetQos()); err != nil {
		return err
	}
	switch list.GetMode() {
	case gnmi.SubscriptionList_ONCE:
		err = st.poll(server.Context(), list.GetUpdatesOnly())
	case gnmi.SubscriptionList_POLL:
		err = st.polls(server.Context(), list.GetUpdatesOnly())
	case gnmi.SubscriptionList_STREAM:
		err = st.run(server.Context(), list.GetUpdatesOnly())
	default:
		err = status.Errorf(codes.InvalidArgument, "subscription list mode %d is unknown", list.GetMode())
	}
	return asStatus(err)
}

// schedule is how the leaves of a subscription are sent.
type schedule struct {
	origin   string
	onChange bool
	// sample is zero for none. With onChange, it is for the leaves that tick.
	sample, heartbeat time.Duration
	suppressRedundant bool
}

// groups joins the subscriptions that have one schedule, so that they send a leaf only once.
func (s *Service) groups(req *gnmi.SubscribeRequest, st *stream) ([]*group, error) {
	list := req.GetSubscribe()
	if len(list.GetSubscription()) == 0 {
		return nil, status.Error(codes.InvalidArgument, "the SubscriptionList has no subscription")
	}
	r, err := newRequest(list, len(list.GetSubscription()), req.GetExtension())
	if err != nil {
		return nil, err
	}
	var schedules []schedule
	patterns := map[schedule][]leaves.Pattern{}
	for _, sub := range list.GetSubscription() {
		var m schedule
		if list.GetMode() == gnmi.SubscriptionList_STREAM {
			m, err = scheduleOf(sub)
			if err != nil {
				return nil, err
			}
		}
		m.origin = r.origin(sub.GetPath())
		matched, err := r.patterns(sub.GetPath())
		if err != nil {
			return nil, err
		}
		if patterns[m] == nil {
			schedules = append(schedules, m)
		}
		patterns[m] = append(patterns[m], matched...)
	}

	if err := checkAtomic(patterns); err != nil {
		return nil, err
	}

	groups := make([]*group, len(schedules))
	for i, m := range schedules {
		sel := r.selection(patterns[m], r.depth, gnmi.GetRequest_ALL)
		groups[i] = &group{schedule: m, sender: sender{
			stream: st, selection: sel,
			notification: notification{encoding: r.encoding, origin: m.origin, target: r.prefix.GetTarget()},
		}}
		for _, src := range s.sourcesOf(sel.Tables) {
			groups[i].feeds = append(groups[i].feeds, &feed{source: src})
		}
	}
	return groups, nil
}

// checkAtomic refuses to send part of an atomic entry on one schedule and more of it
// on another: each notification would delete what the other had sent (gNMI §2.1.1).
func checkAtomic(patterns map[schedule][]leaves.Pattern) error {
	type list struct {
		origin string
		*leaves.Node
	}
	split := map[list]schedule{}
	for m, some := range patterns {
		for _, p := range some {
			if i := slices.IndexFunc(p.Node.Lineage, func(n *leaves.Node) bool { return n.Atomic }); i >= 0 && p.Node.Lineage[i] != p.Node {
				split[list{m.origin, p.Node.Lineage[i]}] = m
			}
		}
	}
	for l, first := range split {
		overlaps := func(p leaves.Pattern) bool { return p.Node.Covers(l.Node) || l.Covers(p.Node) }
		for m, some := range patterns {
			if m != first && m.origin == l.origin && slices.ContainsFunc(some, overlaps) {
				return status.Errorf(codes.InvalidArgument, "a %s is sent atomically: give all paths into it the same mode and intervals", l.Schema.Name)
			}
		}
	}
	return nil
}

func scheduleOf(sub *gnmi.Subscription) (m schedule, err error) {
	m.heartbeat, err = interval("heartbeat_interval", sub.GetHeartbeatInterval(), 0)
	if err != nil {
		return m, err
	}
	switch sub.GetMode() {
	case gnmi.SubscriptionMode_ON_CHANGE:
		m.onChange = true
	case gnmi.SubscriptionMode_SAMPLE:
		m.sample, err = interval("sample_interval", sub.GetSampleInterval(), MinInterval)
		m.suppressRedundant = sub.GetSuppressRedundant()
		if !m.suppressRedundant && m.heartbeat >= m.sample {
			m.heartbeat = 0 // each sample has everything
		}
	case gnmi.SubscriptionMode_TARGET_DEFINED:
		if sub.GetSuppressRedundant() {
			return m, status.Error(codes.InvalidArgument, "suppress_redundant needs the mode SAMPLE: TARGET_DEFINED sends counters at every interval")
		}
		// The specification would have a sample_interval refused here, but
		// collectors send theirs whatever the mode.
		m.onChange = true
		m.sample, err = interval("sample_interval", sub.GetSampleInterval(), counterInterval)
	default:
		err = status.Errorf(codes.InvalidArgument, "subscription mode %d is unknown", sub.GetMode())
	}
	return m, err
}

func interval(name string, nanoseconds uint64, ifZero time.Duration) (time.Duration, error) {
	d := time.Duration(min(nanoseconds, math.MaxInt64/2))
	switch {
	case d == 0:
		return ifZero, nil
	case d < MinInterval:
		return 0, status.Errorf(codes.InvalidArgument, "%s is %v, and the least is %v (its unit is the nanosecond)", name, d, MinInterval)
	}
	return d, nil
}

// poll sends what there is now, unless told to skip it, and then a sync_response.
func (st *stream) poll(ctx context.Context, skip bool) error {
	if skip {
		return st.sync()
	}
	for _, g := range st.groups {
		for _, f := range g.feeds {
			rows, at, err := g.snapshot(ctx, f)
			if err != nil {
				return err
			}
			if err := g.sendRows(at, rows, leaves.AnyMotion, nil); err != nil {
				return err
			}
			f.release()
		}
	}
	return st.sync()
}

// polls answers the subscription, and then each Poll (gNMI §3.5.1.5.3).
func (st *stream) polls(ctx context.Context, updatesOnly bool) error {
	for skip := updatesOnly; ; skip = false {
		if err := st.poll(ctx, skip); err != nil {
			return err
		}
		req, err := st.server.Recv()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case req.GetPoll() == nil:
			return status.Error(codes.InvalidArgument, "a subscription cannot be changed: only a Poll may follow it")
		}
	}
}
