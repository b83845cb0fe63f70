//go:build lab

package manual

import "testing"

func TestManual(t *testing.T) { runSessions(t, "", "ip") }
