// Package env holds what the engine lends to each part of an instance.
package env

import (
	"log/slog"

	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/background"
	"github.com/segue-routing/segue/engine/internal/change"
	"github.com/segue-routing/segue/engine/internal/clock"
	"github.com/segue-routing/segue/engine/internal/feed"
	"github.com/segue-routing/segue/engine/internal/forward"
	"github.com/segue-routing/segue/engine/state"
	"github.com/segue-routing/segue/fib"
)

// Env is an instance's surroundings. All of it belongs to the engine's goroutine.
type Env struct {
	Instance state.InstanceKey
	Log      *slog.Logger
	Clock    *clock.Clock
	Feed     *feed.Feed
	Forward  *forward.Table
	// Changes collects what the instance must work out again.
	Changes *change.Tracker
	// Background runs what must not delay the primary routes.
	Background *background.Runner
	// Kernel is what the forwarding plane can do.
	Kernel fib.Capabilities

	Network  host.Network
	Liveness host.Liveness
	// Memory's keys are the instance's own.
	Memory host.Memory
	// BootCount is greater on every start of the daemon (RFC 7474 §2).
	BootCount uint32
}
