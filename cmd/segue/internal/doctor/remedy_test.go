package doctor

import (
	"strings"
	"testing"
)

// The usual cause is a link with no delay, which an algorithm that routes by delay leaves out.
func TestAnAlgorithmWithNoRouteSendsTheOperatorToItsLinks(t *testing.T) {
	for _, reason := range []string{"its algorithm has no route to the prefix", "algorithm 128 has no route to 192.0.2.3"} {
		if _, remedy := advise(reason, ""); !strings.Contains(remedy, "segue show links") {
			t.Errorf("%s: the remedy is %q", reason, remedy)
		}
	}
}
