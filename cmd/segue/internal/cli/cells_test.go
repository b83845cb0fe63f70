package cli

import (
	"testing"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
)

func TestNextHopsShowWeightsAndBackups(t *testing.T) {
	row := func(pairs ...string) *client.Row {
		r := new(client.Row)
		for i := 0; i < len(pairs); i += 2 {
			r.SetText(pairs[i], pairs[i+1])
		}
		return r
	}
	for active, want := range map[string]string{
		"":     "eth1 10.0.1.2 pop weight 3; backup eth2 10.0.2.2 swap 16004",
		"true": "eth1 10.0.1.2 pop weight 3; on backup eth2 10.0.2.2 swap 16004",
	} {
		r := row("local-label", "16004", "backup-active", active)
		r.Lists = []client.List{
			{Name: "next-hops", Rows: []*client.Row{row("interface", "eth1", "address", "10.0.1.2", "weight", "3")}},
			{Name: "backup-next-hops", Rows: []*client.Row{row("interface", "eth2", "address", "10.0.2.2", "labels", "16004")}},
		}
		if got := labelHops(r); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
