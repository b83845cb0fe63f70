//go:build srkernel

package manual

import "testing"

func TestManualWithLabels(t *testing.T) { runSessions(t, "qemu") }
