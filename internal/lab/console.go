package lab

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
)

// VTY gives commands to one of FRR's processes, such as "ospfd", and returns the
// last one's output. It does what vtysh does, without that program's slow start.
func (r *Router) VTY(ctx context.Context, process string, commands ...string) (string, error) {
	var out string
	err := r.console(ctx, process+".vty", func(w io.Writer, in *bufio.Reader) error {
		for _, command := range append([]string{"enable"}, commands...) {
			if _, err := io.WriteString(w, command+"\x00"); err != nil {
				return err
			}
			// The output ends with three zero bytes and a status.
			reply, err := in.ReadString(0)
			if err != nil {
				return err
			}
			var trailer [3]byte
			if _, err := io.ReadFull(in, trailer[:]); err != nil {
				return err
			}
			out = strings.TrimSuffix(reply, "\x00")
			if trailer[2] != 0 {
				return fmt.Errorf("%s refused %q: %s", process, command, out)
			}
		}
		return nil
	})
	return out, err
}

// BIRDC gives a command to BIRD and returns its output, as birdc does.
func (r *Router) BIRDC(ctx context.Context, command string) (string, error) {
	var out string
	err := r.console(ctx, "bird.ctl", func(w io.Writer, in *bufio.Reader) error {
		if _, err := birdReply(in); err != nil { // the greeting
			return err
		}
		if _, err := io.WriteString(w, command+"\n"); err != nil {
			return err
		}
		var err error
		out, err = birdReply(in)
		return err
	})
	return out, err
}

// birdReply reads lines that start with a four-digit code and "-", or with a space,
// up to the one whose code a space follows. Codes from 8000 are errors.
func birdReply(in *bufio.Reader) (string, error) {
	var out strings.Builder
	for {
		line, err := in.ReadString('\n')
		if err != nil {
			return "", err
		}
		if line[0] == ' ' || len(line) < 5 {
			out.WriteString(line[1:])
			continue
		}
		if line[0] >= '8' {
			return "", fmt.Errorf("bird: %s", strings.TrimSpace(line[5:]))
		}
		out.WriteString(line[5:])
		if line[4] != '-' {
			return out.String(), nil
		}
	}
}

func (r *Router) console(ctx context.Context, socket string, talk func(io.Writer, *bufio.Reader) error) error {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", filepath.Join(r.Dir(), socket))
	if err != nil {
		return r.wrap(err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	return r.wrap(talk(conn, bufio.NewReader(conn)))
}
