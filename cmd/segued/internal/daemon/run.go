package daemon

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"golang.org/x/sync/errgroup"

	"github.com/segue-routing/segue/server"
)

func run(ctx context.Context, opts server.Options) error {
	paceGarbageCollection()
	// A log reader that goes away must not take the router with it.
	signal.Ignore(syscall.SIGPIPE)
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, syscall.SIGINT)
	defer signal.Stop(interrupts)
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGTERM)
	defer stop()

	s, err := server.Start(ctx, opts)
	if errors.Is(err, context.Canceled) {
		return nil
	} else if err != nil {
		return err
	}
	u := unit{s, opts.Logger}
	u.notify(systemd.SdNotifyReady)

	var tasks errgroup.Group
	tasks.Go(func() error {
		defer stop()
		return s.Wait()
	})
	tasks.Go(func() error {
		u.feedWatchdog(ctx)
		return nil
	})
	for {
		select {
		case <-hangups:
			u.reload(ctx)
		case <-interrupts:
			s.Leave()
			stop()
		case <-ctx.Done():
			// A second signal ends the process at once.
			stop()
			signal.Stop(interrupts)
			u.notify(systemd.SdNotifyStopping)
			return tasks.Wait()
		}
	}
}

// unit is the server as systemd sees it. Outside systemd its notices go nowhere.
type unit struct {
	server *server.Server
	log    *slog.Logger
}

func (u unit) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		u.log.Warn("cannot notify systemd", "error", err)
	}
}

func (u unit) reload(ctx context.Context) {
	u.notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
	defer u.notify(systemd.SdNotifyReady)
	if err := u.server.Reload(ctx); err != nil {
		u.log.Error("reload failed: what was in force stays", "error", err)
	} else {
		u.log.Info("reloaded")
	}
}

// feedWatchdog vouches for the engine only after it has answered, so a stuck one is restarted.
func (u unit) feedWatchdog(ctx context.Context) {
	timeout, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		u.log.Warn("cannot read systemd's watchdog setting", "error", err)
	}
	if timeout <= 0 {
		return
	}
	for u.server.Ping(ctx) == nil {
		u.notify(systemd.SdNotifyWatchdog)
		select {
		case <-ctx.Done():
			return
		case <-time.After(timeout / 3):
		}
	}
}
