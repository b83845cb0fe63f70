package server_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/crypto/bcrypt"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/known/emptypb"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
	"github.com/segue-routing/segue/internal/api/credential"
	"github.com/segue-routing/segue/server"
)

const password = "correct horse"

// newCredentials has the users admin, who may write, and viewer. Both have a certificate and a password.
func newCredentials(t *testing.T) credential.Dir {
	dir := credential.Dir(t.TempDir())
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	must(t, errors.Join(err, dir.IssueServer([]string{"127.0.0.1"}, 90*24*time.Hour),
		dir.IssueUser(credential.User{Name: "admin", Role: credential.ReadWrite, Hash: string(hash)}, time.Hour),
		dir.IssueUser(credential.User{Name: "viewer", Role: credential.ReadOnly, Hash: string(hash)}, time.Hour)))
	return dir
}

func startSecured(t *testing.T) (*daemon, credential.Dir) {
	dir := newCredentials(t)
	return startDaemon(t, server.Options{
		Listen: "127.0.0.1:0", TLSCert: dir.Cert(credential.Server), TLSKey: dir.Key(credential.Server),
		TLSClientCA: dir.Cert(credential.Authority), Users: dir.Users(),
	}), dir
}

func (d *daemon) connect(t *testing.T, c credentials.TransportCredentials, source byte) *grpc.ClientConn {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, source)}}
	conn, err := grpc.NewClient("passthrough:///"+d.Addr(), grpc.WithTransportCredentials(c),
		grpc.WithContextDialer(func(ctx context.Context, to string) (net.Conn, error) { return dialer.DialContext(ctx, "tcp", to) }))
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func (d *daemon) dialInsecure(t *testing.T) *grpc.ClientConn {
	return d.connect(t, insecure.NewCredentials(), 1)
}

// clientTLS trusts one directory's authority and shows, unless user is empty, a certificate from another.
func clientTLS(t *testing.T, trusted, issuer credential.Dir, user string) credentials.TransportCredentials {
	authority, err := os.ReadFile(trusted.Cert(credential.Authority))
	must(t, err)
	config := &tls.Config{RootCAs: x509.NewCertPool()}
	config.RootCAs.AppendCertsFromPEM(authority)
	if user != "" {
		pair, err := tls.LoadX509KeyPair(issuer.Cert(user), issuer.Key(user))
		must(t, err)
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &pair, nil }
	}
	return credentials.NewTLS(config)
}

func login(t *testing.T, user, password string) context.Context {
	return metadata.AppendToOutgoingContext(t.Context(), "username", user, "password", password)
}

// methods asks the server what it serves, so a new RPC cannot go untested.
func (d *daemon) methods(t *testing.T) []string {
	stream, err := grpc_reflection_v1.NewServerReflectionClient(d.conn).ServerReflectionInfo(t.Context())
	must(t, err)
	must(t, stream.Send(&grpc_reflection_v1.ServerReflectionRequest{MessageRequest: &grpc_reflection_v1.ServerReflectionRequest_ListServices{}}))
	reply, err := stream.Recv()
	must(t, errors.Join(err, stream.CloseSend()))
	var names []string
	for _, service := range reply.GetListServicesResponse().GetService() {
		found, err := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(service.GetName()))
		must(t, err)
		methods := found.(protoreflect.ServiceDescriptor).Methods()
		for i := range methods.Len() {
			names = append(names, "/"+service.GetName()+"/"+string(methods.Get(i).Name()))
		}
	}
	return names
}

// call sends an empty request, and returns the code of the first answer.
func call(ctx context.Context, conn *grpc.ClientConn, method string) codes.Code {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, method)
	if err == nil {
		_ = stream.SendMsg(&emptypb.Empty{}) // a refusal shows in the answer
		err = stream.RecvMsg(&emptypb.Empty{})
	}
	if errors.Is(err, io.EOF) {
		return codes.OK
	}
	return status.Code(err)
}

func TestEveryRPCChecksItsCaller(t *testing.T) {
	t.Parallel()
	d, dir := startSecured(t)
	users, err := os.ReadFile(dir.Users())
	must(t, errors.Join(err, dir.IssueUser(credential.User{Name: "unlisted", Role: credential.ReadWrite}, time.Hour), os.WriteFile(dir.Users(), users, 0o600)))
	must(t, d.Reload(t.Context()))
	as := func(user string) *grpc.ClientConn { return d.connect(t, clientTLS(t, dir, dir, user), 1) }
	nobody, unlisted, viewer, admin, serverItself := as(""), as("unlisted"), as("viewer"), as("admin"), as(credential.Server)
	foreign, clear := d.connect(t, clientTLS(t, dir, newCredentials(t), "admin"), 1), d.dialInsecure(t)

	reading := regexp.MustCompile(`/(Get|List|Watch|Trace|Compute|Capabilities|Subscribe|Check|ServerReflection)\w*$`)
	methods := d.methods(t)
	if len(methods) < 29 {
		t.Fatalf("only %q are served", methods)
	}
	for i, method := range methods {
		const admitted = codes.OK
		forViewer := codes.PermissionDenied
		if reading.MatchString(method) {
			forViewer = admitted
		}
		// From an address of its own, to keep under the limit on failed logins.
		guesser := d.connect(t, clientTLS(t, dir, dir, "admin"), byte(2+i))
		ctx := t.Context()
		for who, c := range map[string]struct{ got, want codes.Code }{
			"no identity":              {call(ctx, nobody, method), codes.Unauthenticated},
			"a name with no password":  {call(login(t, "admin", ""), nobody, method), codes.Unauthenticated},
			"a wrong password":         {call(login(t, "admin", "wrong"), guesser, method), codes.Unauthenticated},
			"an unlisted certificate":  {call(ctx, unlisted, method), codes.Unauthenticated},
			"a foreign certificate":    {call(ctx, foreign, method), codes.Unavailable},
			"the server's certificate": {call(ctx, serverItself, method), codes.Unavailable},
			"no TLS":                   {call(login(t, "admin", password), clear, method), codes.Unavailable},
			"a read-only certificate":  {call(ctx, viewer, method), forViewer},
			"a read-only password":     {call(login(t, "viewer", password), nobody, method), forViewer},
			"a read-write certificate": {call(ctx, admin, method), admitted},
			"a read-write password":    {call(login(t, "admin", password), nobody, method), admitted},
		} {
			if c.got == codes.InvalidArgument || c.got == codes.NotFound {
				c.got = admitted // the handler saw the empty request
			}
			if c.got != c.want {
				t.Errorf("%s with %s: %v, want %v", method, who, c.got, c.want)
			}
		}
	}
}

func TestFailedLoginsAreLimitedByAddress(t *testing.T) {
	t.Parallel()
	d, dir := startSecured(t)
	const method = seguev1.DaemonService_GetStatus_FullMethodName
	guesser, other := d.connect(t, clientTLS(t, dir, dir, ""), 2), d.connect(t, clientTLS(t, dir, dir, ""), 3)
	var all sync.WaitGroup
	for range 50 {
		all.Go(func() {
			if code := call(login(t, "admin", password), guesser, method); code != codes.OK {
				t.Errorf("one of many first logins at once: %v", code)
			}
		})
	}
	all.Wait()
	failures := 0
	for failures < 50 && call(login(t, "admin", "wrong"), guesser, method) == codes.Unauthenticated {
		failures++
	}
	right, elsewhere := call(login(t, "admin", password), guesser, method), call(login(t, "admin", password), other, method)
	if failures != 5 || right != codes.ResourceExhausted || elsewhere != codes.OK {
		t.Errorf("after %d failures the right password gets %v, and from elsewhere %v", failures, right, elsewhere)
	}
	if code := call(login(t, "stranger", password), other, method); code != codes.Unauthenticated {
		t.Errorf("an unknown user: %v", code)
	}
	if log := d.log.String(); strings.Contains(log, password) || !strings.Contains(log, `msg="request refused" from=127.0.0.2:`) {
		t.Errorf("the log must have the refusals and no password:\n%s", log)
	}
}

func TestCredentialsChangeWithoutARestart(t *testing.T) {
	t.Parallel()
	d, dir := startSecured(t)
	const method = seguev1.DaemonService_GetStatus_FullMethodName
	old := d.connect(t, clientTLS(t, dir, dir, "viewer"), 1)
	stream, err := seguev1.NewPathServiceClient(old).WatchPaths(t.Context(), &seguev1.WatchPathsRequest{})
	must(t, err)
	_, err = stream.Recv()
	must(t, err)

	must(t, os.WriteFile(dir.Users(), []byte("viewer read-sometimes\n"), 0o600))
	eventually(t, "the bad file is reported", func() bool {
		s, err := seguev1.NewDaemonServiceClient(old).GetStatus(t.Context(), &seguev1.GetStatusRequest{})
		must(t, err)
		return strings.Contains(strings.Join(s.GetProblems(), ""), "line 1: the role must be")
	})

	fresh := newCredentials(t)
	client := clientTLS(t, fresh, fresh, "viewer")
	must(t, errors.Join(os.RemoveAll(string(dir)), os.Rename(string(fresh), string(dir))))
	_, err = stream.Recv()
	expectCode(t, err, codes.Unauthenticated, "no longer accepted")
	if before, after := call(t.Context(), old, method), call(t.Context(), d.connect(t, client, 1), method); before != codes.Unauthenticated || after != codes.OK {
		t.Errorf("the old certificate's connection gets %v, and the new one's %v", before, after)
	}
}

func TestAStreamThatWaitsForItsClientEndsWithItsCredentials(t *testing.T) {
	t.Parallel()
	d, dir := startSecured(t)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	stream, err := gnmi.NewGNMIClient(d.connect(t, clientTLS(t, dir, dir, "viewer"), 1)).Subscribe(ctx)
	must(t, err)
	must(t, stream.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: &gnmi.SubscriptionList{
		Mode: gnmi.SubscriptionList_POLL, UpdatesOnly: true, Subscription: []*gnmi.Subscription{{}},
	}}}))
	_, err = stream.Recv()
	must(t, err)

	must(t, os.WriteFile(dir.Users(), []byte("admin read-write\n"), 0o600))
	must(t, d.Reload(ctx))
	_, err = stream.Recv()
	expectCode(t, err, codes.Unauthenticated, "no longer accepted")
}

func TestChangesAreLoggedWithTheirUser(t *testing.T) {
	t.Parallel()
	d, dir := startSecured(t)
	conn := d.connect(t, clientTLS(t, dir, dir, "admin"), 1)
	_, err := seguev1.NewLabelServiceClient(conn).AllocateLabels(t.Context(), &seguev1.AllocateLabelsRequest{Reservations: reservations("vpn")})
	must(t, err)
	_, err = seguev1.NewConfigServiceClient(conn).ApplyConfig(t.Context(), &seguev1.ApplyConfigRequest{Content: []byte(lonelyRouter(16999))})
	must(t, err)
	_, err = seguev1.NewConfigServiceClient(conn).ValidateConfig(t.Context(), &seguev1.ValidateConfigRequest{Content: []byte(lonelyRouter(16998))})
	must(t, err)
	if regexp.MustCompile(`level=INFO.*ValidateConfig`).MatchString(d.log.String()) {
		t.Errorf("a validation is logged as a change:\n%s", d.log.String())
	}
	for _, line := range []string{
		`user=admin from=127.0.0.1:\d+ method=\S+/AllocateLabels result=OK owner=admin put="reservation vpn"`,
		`msg="configuration changed" commit=2 user=admin`,
	} {
		if !regexp.MustCompile(line).MatchString(d.log.String()) {
			t.Errorf("no line matches %s:\n%s", line, d.log.String())
		}
	}
}

// Were it read, this request would be refused for its size.
func TestAStrangersRequestIsNotRead(t *testing.T) {
	t.Parallel()
	d, dir := startSecured(t)
	_, err := seguev1.NewConfigServiceClient(d.connect(t, clientTLS(t, dir, dir, ""), 1)).
		ApplyConfig(login(t, "admin", "wrong"), &seguev1.ApplyConfigRequest{Content: make([]byte, 17<<20)})
	expectCode(t, err, codes.Unauthenticated, "wrong username or password")
}
