package commit

import (
	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
)

// SetVRFs names the function that puts the configurations of all VRFs into
// effect, at each commit. It must be called before [Committer.Start].
//
// The function cannot refuse. It need not: an engine refuses a valid
// configuration only over labels and SIDs, of which a VRF has none.
func (c *Committer) SetVRFs(configure func(map[string]*config.Config)) { c.configureVRFs = configure }

// transaction is a checked change to every network instance.
type transaction struct {
	*engine.Transaction
	commitVRFs func()
}

func (t transaction) Commit() error {
	if err := t.Transaction.Commit(); err != nil {
		return err
	}
	t.commitVRFs()
	return nil
}
