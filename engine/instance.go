package engine

import (
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/engine/internal/env"
	"github.com/segue-routing/segue/engine/internal/intent"
)

// instance awaits the protocol packages.
type instance struct {
	env    env.Env
	config *config.Instance
	ospf   interface {
		Receive(host.Packet)
		ReportPeer(host.Peer, host.PeerState)
	}
}

func (*instance) compute()                          {}
func (*instance) intend(intent.Delta)               {}
func (*instance) flush()                            {}
func (*instance) catchingUp() bool                  { return false }
func (*instance) setHost([]host.Link, []host.Route) {}
func (e *Engine) configure(*config.Config)          { e.configured = true }
func (*Engine) shutDown(*time.Timer)                {}
