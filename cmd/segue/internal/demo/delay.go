package demo

import (
	"context"
	"fmt"

	"github.com/segue-routing/segue/internal/lab"
)

const (
	// r1 defines the algorithm, every router takes part, and r6 has a SID in it.
	definition    = `{"flex-algorithm-definition": {"algorithm": [{"flex-algo-id": 128, "config": {"metric-type": "MIN_DELAY"}}]}}`
	participation = `{"flex-algorithm-bindings": {"flex-algorithm-binding": [{"flex-algo-id": 128, "config": {"participate": true, "advertised": %t}}]}}`
	algorithmSID  = `{"flex-algo-prefix-sids": {"flex-algo-prefix-sid": [{"prefix": "%v/32", "flex-algo-id": 128, "config": {"index": 206}}]}}`
	steering      = `{"route": [{"prefix": "%[1]v/32", "config": {"flex-algo-id": 128, "flex-algo-endpoint": "%[1]v"}}]}`
)

func (d *demo) leastDelay(ctx context.Context) error {
	if d.noMPLS != "" {
		return nil
	}
	d.chapter("The way of least delay")
	d.say("Links advertise a delay too, which Segue can measure. These are configured, in milliseconds:")
	d.draw(func(l *lab.Link) int { return l.Attributes.Delay / 1000 })

	to := d.tail.Loopback4()
	if err := d.steerByDelay(ctx); err != nil {
		return err
	}
	packets, err := d.awaitPing(ctx, to, southern, d.popped)
	if err != nil {
		return err
	}
	transcript, err := d.run(ctx, "show algorithms")
	if err != nil {
		return err
	}
	d.say("r1 defines flexible algorithm 128 as least delay. All take part, and r6 has index 206 in it.")
	d.quote(transcript)
	d.say("r1 steers r6's address onto it. The ping leaves the cheapest path, and needs only one label:")
	d.quote(describe(packets))
	return d.head.Delete(ctx, lab.NetworkInstance+"/segment-routing/steering")
}

func (d *demo) steerByDelay(ctx context.Context) error {
	type update struct {
		router      *lab.Router
		path, value string
	}
	segmentRouting, to := lab.V2.Path()+"/global/segment-routing", d.tail.Loopback4()
	updates := []update{{d.head, lab.NetworkInstance + "/flex-algorithm", definition}}
	for _, r := range d.Routers {
		updates = append(updates, update{r, segmentRouting, fmt.Sprintf(participation, r == d.head)})
	}
	updates = append(updates,
		update{d.tail, segmentRouting, fmt.Sprintf(algorithmSID, to)},
		update{d.head, lab.NetworkInstance + "/segment-routing/steering", fmt.Sprintf(steering, to)})
	for _, u := range updates {
		if err := u.router.Update(ctx, u.path, u.value); err != nil {
			return err
		}
	}
	return nil
}
