package lab

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

// removal takes the caller's process ID, the lab's directory and its namespaces.
// It waits for its input to end, and then removes the lab unless it read "keep".
// The caller is spared because one of its threads may be visiting a namespace.
const removal = `
read -r verdict
[ "$verdict" != keep ] || exit 0
caller=$1 dir=$2
shift 2
each() {
	verb=$1; shift
	for name; do [ ! -e "/run/netns/$name" ] || echo "netns $verb $name"; done | ip -force -batch -
}
for pid in $(each pids "$@"); do [ "$pid" = "$caller" ] || kill -KILL "$pid" 2>/dev/null; done
each delete "$@" && { rm -rf "$dir" 2>/dev/null || { sleep 1 && rm -rf "$dir"; }; }
`

func removalCommand(l *Lab) *exec.Cmd {
	cmd := exec.Command("sh", "-c", removal, "segue-lab-reaper", strconv.Itoa(os.Getpid()), l.dir())
	for _, ns := range l.namespaces() {
		cmd.Args = append(cmd.Args, string(ns))
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // out of Ctrl-C's reach
	return cmd
}

// remove removes the lab now.
func remove(l *Lab) error {
	if out, err := removalCommand(l).CombinedOutput(); err != nil {
		return fmt.Errorf("removing lab %s: %w: %s", l.Name, err, out)
	}
	return nil
}

// A reaper is a process that removes a lab when this one exits. A pipe's closing
// tells it so, which also covers panics and SIGKILL, as no signal handler could.
type reaper struct {
	cmd  *exec.Cmd
	pipe io.WriteCloser
}

func startReaper(l *Lab) (*reaper, error) {
	cmd := removalCommand(l)
	pipe, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	return &reaper{cmd, pipe}, nil
}

// dismiss ends the reaper and leaves the lab as it is.
func (r *reaper) dismiss() error {
	_, err := io.WriteString(r.pipe, "keep\n")
	return errors.Join(err, r.cmd.Wait())
}
