package tables

import (
	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/server/internal/telemetry/leaves"
)

func (s Sources) policies() *reader {
	at := node(segmentRouting + "/te-policies/te-policy")
	d := described[config.PolicyID, state.Policy]{
		from: state.Policies, write: writePolicy,
		rows: func(v *state.View) state.Rows[config.PolicyID, state.Policy] { return v.Policies },
		key:  func(r *state.Policy) config.PolicyID { return r.PolicyKey },
		place: func(k config.PolicyID) leaves.Entry {
			return place(at, leaves.Decimal(k.Color), leaves.AddrText(k.Endpoint))
		},
	}
	return withCounters(s, d, func(r *state.Policy) counterKey { return counterKey{r.Policy.Label, r.Address} })
}

func writePolicy(entry leaves.Writer, r *state.Policy) {
	w := entry.In("state")
	writeName(w, r.Policy.Name)
	writeLearntFrom(w, r.Instance)
	if r.Policy.Locator != "" {
		w.Addr("bsid", r.Address)
	} else {
		w.NonZero("bsid", uint64(r.Policy.Label))
	}
	w.Bool("active", !r.ActiveSince.IsZero())
	w.Time("active-since", r.ActiveSince)
	w.Uint("active-transitions", r.Transitions)
	writeOutcome(w, r.Outcome)
	writeNextHops(entry, r.NextHops)
	for i := range r.Candidates {
		// RFC 9256 §2.3 to §2.5. The preference is unique, and so serves as the discriminator.
		c := &r.Candidates[i]
		writeCandidatePath(entry.Entry("candidate-paths/candidate-path", "CONFIG", "0", "::", leaves.Decimal(c.Preference)), c)
	}
}

func writeCandidatePath(entry leaves.Writer, c *state.CandidatePath) {
	w, kind := entry.In("state"), "EXPLICIT"
	if c.Dynamic {
		kind = "DYNAMIC"
	} else if c.Path.DataPlane != 0 {
		kind = "PREFERRED_PATH"
	}
	w.Text("type", kind)
	w.Uint("preference", uint64(c.Preference))
	w.Bool("valid", c.Problem == "")
	w.Bool("active", c.Active)
	w.NonZero("cost", c.Cost)
	w.Text("ppr-id", c.PathText())
	w.Text("reason", c.Reason())
	for i := range c.Lists {
		writeSegmentList(entry.Entry("segment-lists/segment-list", leaves.Decimal(c.Lists[i].ID)), &c.Lists[i])
	}
}

func writeSegmentList(entry leaves.Writer, l *state.SegmentList) {
	w := entry.In("state")
	w.Uint("weight", uint64(l.Weight))
	w.Bool("valid", l.Problem == "")
	w.Text("reason", l.Problem)
	if l.FirstSID {
		w.Text("invalid-reason", "FIRST_SID_UNRESOLVABLE")
	} else if l.Problem != "" {
		w.Text("invalid-reason", "OTHER_SID_UNRESOLVABLE")
	}
	for i, label := range l.Labels {
		entry.Position("sids/sid", i).In("state").Uint("value", uint64(label))
	}
	for i, sid := range l.Segments {
		entry.Position("sids/sid", i).In("state").Addr("value", sid)
	}
}
