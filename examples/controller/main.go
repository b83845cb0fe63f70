// Controller keeps a preferred path from a router to another that avoids a third.
//
//	go run ./examples/controller -to r4 -avoid r2
//
// It computes the path again whenever the topology changes, and holds it on a
// lease, so the path goes by itself soon after the controller does.
package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

const owner, pathName = "example", "detour"

func main() {
	c := controller{out: os.Stdout}
	target := flag.String("target", "unix:///var/lib/segue/segued.sock", "the router's socket, or its HOST:PORT")
	ca := flag.String("ca", "", "the authority's certificate, for TLS")
	cert := flag.String("cert", "", "this client's certificate")
	key := flag.String("key", "", "this client's key")
	flag.StringVar(&c.to, "to", "", "the ID or hostname of the router to reach")
	flag.StringVar(&c.avoid, "avoid", "", "the ID or hostname of the router to avoid")
	flag.DurationVar(&c.lease, "lease", 30*time.Second, "how long the path outlives the controller")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	conn, err := dial(*target, *ca, *cert, *key)
	if err == nil {
		err = c.run(ctx, conn)
	}
	if ctx.Err() == nil {
		log.Fatal(err)
	}
	stop()
}

func dial(target, ca, cert, key string) (*grpc.ClientConn, error) {
	if ca == "" {
		return grpc.NewClient(target, grpc.WithTransportCredentials(insecure.NewCredentials()))
	}
	authority, err := os.ReadFile(ca)
	if err != nil {
		return nil, err
	}
	pair, err := tls.LoadX509KeyPair(cert, key)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{RootCAs: x509.NewCertPool(), Certificates: []tls.Certificate{pair}}
	config.RootCAs.AppendCertsFromPEM(authority)
	return grpc.NewClient(target, grpc.WithTransportCredentials(credentials.NewTLS(config)))
}

type controller struct {
	to, avoid string
	lease     time.Duration
	out       io.Writer
	// installed is the path as last put, or nil.
	installed *seguev1.Path
	// warnings are those of the last computation.
	warnings []string
}

// run returns when ctx ends or a call fails.
func (c *controller) run(ctx context.Context, conn *grpc.ClientConn) error {
	tasks, ctx := errgroup.WithContext(ctx)
	changes, err := seguev1.NewTopologyServiceClient(conn).WatchTopology(ctx, &seguev1.WatchTopologyRequest{})
	if err != nil {
		return err
	}
	tasks.Go(func() error {
		for {
			if _, err := changes.Recv(); err != nil {
				return err
			}
			if err := c.update(ctx, conn); err != nil {
				return err
			}
		}
	})
	tasks.Go(func() error {
		for {
			_, err := seguev1.NewOwnerServiceClient(conn).RenewLeases(ctx, &seguev1.RenewLeasesRequest{Owner: owner})
			if err != nil && status.Code(err) != codes.NotFound { // which it is while there is no path
				return err
			}
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(c.lease / 3):
			}
		}
	})
	return tasks.Wait()
}

func (c *controller) update(ctx context.Context, conn *grpc.ClientConn) error {
	computed, err := seguev1.NewTopologyServiceClient(conn).ComputePath(ctx, &seguev1.ComputePathRequest{To: c.to, AvoidRouters: []string{c.avoid}})
	if err != nil && status.Code(err) != codes.NotFound {
		return err
	}
	// A router to avoid that has failed, or is misspelt, is only a warning: there is still a path.
	if !slices.Equal(computed.GetWarnings(), c.warnings) {
		c.warnings = computed.GetWarnings()
		for _, w := range c.warnings {
			fmt.Fprintln(c.out, "warning:", w)
		}
	}
	path, paths := computed.GetPath(), seguev1.NewPathServiceClient(conn)
	if path != nil {
		path.Name = pathName
	}
	if proto.Equal(path, c.installed) {
		return nil
	}
	c.installed = path
	if path == nil {
		fmt.Fprintln(c.out, "no path")
		_, err := paths.UpdatePaths(ctx, &seguev1.UpdatePathsRequest{Owner: owner, DeletePaths: []string{pathName}})
		return err
	}
	// The path has no ID, so Segue allocates one, and keeps it while the name stays.
	reply, err := paths.UpdatePaths(ctx, &seguev1.UpdatePathsRequest{Owner: owner, PutPaths: []*seguev1.Path{path}, Lease: durationpb.New(c.lease)})
	if err != nil {
		return err
	}
	fmt.Fprintf(c.out, "index %d follows %v\n", reply.GetPaths()[0].GetPath().GetIdIndex(), computed.GetRouters())
	return nil
}
