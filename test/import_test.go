//go:build lab

package test

import "testing"

func TestSegueReplacesFRR(t *testing.T) {
	t.Parallel()
	replaceFRRInEach(t, "frr/*.conf", true)
}
