//go:build srkernel

package test

import "testing"

func TestSegueReplacesFRRWithLabelsAndVRFs(t *testing.T) {
	t.Parallel()
	replaceFRRInEach(t, "frr/sr-kernel/*.conf", false)
}
