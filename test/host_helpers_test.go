//go:build lab || srkernel

package test

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/segue-routing/segue/internal/lab"
	"github.com/segue-routing/segue/internal/lab/labtest"
)

// runOn runs a command on a router, and returns what it prints.
func runOn(l *labtest.Lab, router, name string, args ...string) string {
	out, err := l.Router(router).Exec(context.Background(), name, args...)
	l.Must(err)
	return out
}

// awaitSysctls waits until a router's sysctls, each written NAME=VALUE, have those values.
func awaitSysctls(l *labtest.Lab, router string, settings ...string) {
	l.Eventually(fmt.Sprint(router, " has ", settings), func(ctx context.Context) error {
		var names []string
		for _, s := range settings {
			name, _, _ := strings.Cut(s, "=")
			names = append(names, name)
		}
		out, err := l.Router(router).Exec(ctx, "sysctl", names...)
		return errors.Join(err, labtest.Same("sysctls", settings, strings.Fields(strings.ReplaceAll(out, " = ", "="))))
	})
}

// makePassive makes a Segue router's end of a link passive in each instance.
func makePassive(l *labtest.Lab, link, router string) {
	end := l.Link(link).End(router)
	for _, in := range end.Router.OSPF {
		l.Must(end.Router.Update(context.Background(), end.Path(in)+"/config/passive", "true"))
	}
}

// doctorSays waits until `segue doctor` prints a text, or until it does not.
func doctorSays(l *labtest.Lab, router, text string, want bool) {
	l.Eventually(fmt.Sprintf("doctor says %q: %v", text, want), func(ctx context.Context) error {
		out, _ := l.Router(router).Command(ctx, lab.Binary("segue"), "doctor").CombinedOutput() // a problem fails it
		if !strings.Contains(string(out), "answers, as process") || strings.Contains(string(out), text) != want {
			return errors.New(string(out))
		}
		return nil
	})
}
