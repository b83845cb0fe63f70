package server_test

import (
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/encoding/prototext"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/server"
)

// acceptedSocket finds the daemon's end of its one TCP connection.
func (d *daemon) acceptedSocket(t *testing.T) int {
	_, port, err := net.SplitHostPort(d.Addr())
	must(t, err)
	files, err := os.ReadDir("/proc/self/fd")
	must(t, err)
	for _, file := range files {
		fd, err := strconv.Atoi(file.Name())
		must(t, err)
		if _, err := syscall.Getpeername(fd); err != nil {
			continue
		}
		local, _ := syscall.Getsockname(fd) // nil if it has just been closed
		if a, ok := local.(*syscall.SockaddrInet4); ok && strconv.Itoa(a.Port) == port {
			return fd
		}
		if a, ok := local.(*syscall.SockaddrInet6); ok && strconv.Itoa(a.Port) == port {
			return fd
		}
	}
	t.Fatal("the daemon has no connection")
	return 0
}

// gNMI §3.5.1.2.
func TestQoSMarksTheConnection(t *testing.T) {
	for address, option := range map[string][2]int{
		"127.0.0.1:0": {syscall.IPPROTO_IP, syscall.IP_TOS},
		"[::1]:0":     {syscall.IPPROTO_IPV6, syscall.IPV6_TCLASS},
	} {
		t.Run(address, func(t *testing.T) {
			probe, err := net.Listen("tcp", address)
			if err != nil {
				t.Skip("this host lacks the loopback address:", err)
			}
			probe.Close()
			d := startDaemon(t, server.Options{Listen: address, Insecure: true})
			remote, err := grpc.NewClient(d.Addr(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
			must(t, err)
			defer remote.Close()
			for _, conn := range []*grpc.ClientConn{d.conn, remote} {
				stream, err := gnmi.NewGNMIClient(conn).Subscribe(t.Context())
				must(t, err)
				list := &gnmi.SubscriptionList{Qos: &gnmi.QOSMarking{Marking: 20}, UpdatesOnly: true, Subscription: []*gnmi.Subscription{{}}}
				must(t, stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: list}}))
				_, err = stream.Recv()
				must(t, err)
			}
			const af22 = 0x50 // RFC 2597 §6, above the two ECN bits
			if class, err := syscall.GetsockoptInt(d.acceptedSocket(t), option[0], option[1]); class&^3 != af22 {
				t.Errorf("the traffic class is %#x (%v), want %#x", class, err, af22)
			}
		})
	}
}

func TestARollbackThatAControllerBlocksStopsNoStart(t *testing.T) {
	d := startDaemon(t, server.Options{})
	set := func(text string) {
		var r gnmi.SetRequest
		must(t, prototext.Unmarshal([]byte(text), &r))
		_, err := gnmi.NewGNMIClient(d.conn).Set(t.Context(), &r)
		must(t, err)
	}
	set(`extension {commit {id: "wider" commit {}}}
		update {val {uint_val: 70000} path {
			elem {name: "network-instances"} elem {name: "network-instance" key {key: "name" value: "DEFAULT"}}
			elem {name: "mpls"} elem {name: "global"} elem {name: "reserved-label-blocks"}
			elem {name: "reserved-label-block" key {key: "local-id" value: "global"}} elem {name: "config"} elem {name: "upper-bound"}}}`)
	_, err := d.AllocateLabels(t.Context(), &seguev1.AllocateLabelsRequest{
		Owner: "te", Reservations: []*seguev1.Reservation{{Name: "far", Pool: seguev1.Pool_POOL_SRGB, Value: new(uint32(52000))}},
	})
	must(t, err)
	set(`extension {commit {id: "wider" set_rollback_duration {rollback_duration {nanos: 1}}}}`)
	eventually(t, "the rollback has failed", func() bool { return strings.Contains(d.log.String(), "cannot roll back") })

	d.restart(t)
	_, err = d.DeleteOwner(t.Context(), &seguev1.DeleteOwnerRequest{Owner: "te"})
	must(t, err)
	d.restart(t)
	if !strings.Contains(d.log.String(), "70000 -> 65999") {
		t.Errorf("the commit was never undone:\n%s", d.log.String())
	}
}
