package cli

import (
	"testing"

	"github.com/segue-routing/segue/internal/programs/promise"
)

func TestPromisesAreKept(t *testing.T) { promise.HoldCommands(t, Command()) }
