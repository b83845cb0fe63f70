//go:build srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"testing"

	"github.com/segue-routing/segue/internal/lab/labtest"
)

func TestMeasuredDelayFollowsNetem(t *testing.T) {
	l := labtest.Up(t, `
ospf: [v2, v3]
hello: 2
dead: 20
routers: [{name: r1}, {name: r2}]
links: [{name: wire, routers: [r1, r2], attributes: {measure-delay: true}}]`)
	// r2 has r1's measurements only from its LSAs.
	advertises := func(least, most int) {
		l.Eventually(fmt.Sprintf("r1 advertises %d to %d microseconds", least, most), func(ctx context.Context) error {
			delays, err := l.Router("r2").Leaves(ctx, knownLinks+"[from=192.0.2.1]/attributes/attribute-set/state/min-delay")
			for path, text := range delays {
				if delay, _ := strconv.Atoi(text); delay < least || delay > most {
					return fmt.Errorf("%s is %s", path, text)
				}
			}
			if err == nil && len(delays) == 2 {
				t.Log(delays)
			}
			return errors.Join(err, labtest.Same("instances", 2, len(delays)))
		})
	}
	tc := func(router string, args ...string) {
		_, err := l.Router(router).Exec(t.Context(), "tc", append([]string{"qdisc"}, args...)...)
		l.Must(err)
	}
	advertises(1, 5000)
	// A queue at either end counts, and the round trip is halved.
	tc("r1", "add", "dev", "wire", "root", "netem", "delay", "30ms")
	tc("r2", "add", "dev", "wire", "root", "netem", "delay", "50ms")
	advertises(40_000, 46_000)
	tc("r1", "del", "dev", "wire", "root")
	tc("r2", "del", "dev", "wire", "root")
	advertises(1, 5000)

	// RFC 7471 §9
	l.Must(l.Router("r1").Update(t.Context(), teInterface("wire")+"/config/delay", "77000"))
	advertises(77_000, 77_000)
}
