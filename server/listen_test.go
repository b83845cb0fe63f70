package server_test

import (
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/segue-routing/segue/server"
)

func TestASilentConnectionDoesNotDelayAStop(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, server.Options{Listen: "127.0.0.1:0", Insecure: true})
	for network, address := range map[string]string{"tcp": d.Addr(), "unix": filepath.Join(d.opts.StateDir, server.SocketName)} {
		conn, err := net.Dial(network, address)
		must(t, err)
		defer conn.Close()
		_, err = conn.Read(make([]byte, 1)) // the server has begun its handshake
		must(t, err)
	}
	start := time.Now()
	d.stop()
	if took := time.Since(start); took > 7*time.Second {
		t.Errorf("the stop took %v: it waited out the 10 s that a handshake is allowed", took)
	}
}
