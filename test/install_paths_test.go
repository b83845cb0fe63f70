//go:build lab

package test

import (
	"context"
	"fmt"
	"testing"

	"github.com/segue-routing/segue/engine/config"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// installPaths has r1's controller API install native IPv4 paths to r2, and waits for r1's kernel.
func installPaths(tb testing.TB, l *labtest.Lab, first, count int) (install func()) {
	conn, err := l.Router("r1").Conn()
	l.Must(err)
	request := &seguev1.UpdatePathsRequest{Owner: "te", WaitForFib: true}
	for i := first; i < first+count; i++ {
		request.PutPaths = append(request.PutPaths, &seguev1.Path{
			Name: fmt.Sprint("p", i), Prefix: "192.0.2.2/32", DataPlane: seguev1.DataPlane_DATA_PLANE_IPV4,
			Id:       &seguev1.Path_IdPrefix{IdPrefix: config.ID(198<<24|18<<16+i).String() + "/32"},
			Elements: []*seguev1.Element{{Id: &seguev1.Element_Node{Node: "192.0.2.1"}}, {Id: &seguev1.Element_Node{Node: "192.0.2.2"}}},
		})
	}
	return func() {
		reply, err := seguev1.NewPathServiceClient(conn).UpdatePaths(tb.Context(), request)
		l.Must(err)
		for _, p := range reply.GetPaths() {
			if p.GetStatus() != seguev1.ForwardingStatus_FORWARDING_STATUS_INSTALLED {
				tb.Fatalf("%v", p)
			}
		}
	}
}

func pathLab(tb testing.TB) *labtest.Lab {
	l := labtest.Up(tb, `{dead: 20, routers: [{name: r1}, {name: r2}], links: [{routers: [r1, r2]}]}`)
	l.Converge()
	return l
}

func TestThousandsOfPathsAreInstalledAtBothEnds(t *testing.T) {
	t.Parallel()
	const count = 2000
	l := pathLab(t)
	installPaths(t, l, 1, count)()
	l.Eventually("the tail answers on the last ID", func(ctx context.Context) error {
		return l.Router("r1").Ping(ctx, config.ID(198<<24|18<<16+count).Addr())
	})
}

func BenchmarkInstallPaths(b *testing.B) {
	const many = 10_000
	for _, count := range []int{many / 10, many} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				install := installPaths(b, pathLab(b), 1, count)
				b.StartTimer()
				install()
			}
		})
	}
	b.Run("one-more", func(b *testing.B) {
		l := pathLab(b)
		installPaths(b, l, 1, many)()
		l.Eventually("flooding ends", func(ctx context.Context) error {
			return leafIs(ctx, l.Router("r1"), neighborLeaf(l.Link("r1-r2").End("r1"), "v2", "retransmission-queue-length"), "0")
		})
		for next := many + 1; b.Loop(); next++ {
			installPaths(b, l, next, 1)()
		}
	})
}
