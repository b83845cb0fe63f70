package sim

import (
	"iter"
	"math/rand/v2"
	"os"
	"strconv"
)

// Seeds lists so many seeds for a property test. They are the same on every run,
// unless RAPID_SEED is 0, as in `make fuzz`, or SEGUE_SIM_SEED gives the first.
func Seeds(count uint64) iter.Seq[uint64] {
	first, err := strconv.ParseUint(os.Getenv("SEGUE_SIM_SEED"), 10, 64)
	if err != nil && os.Getenv("RAPID_SEED") == "0" {
		first = uint64(rand.Uint32())
	}
	return func(yield func(uint64) bool) {
		for seed := first; seed < first+count && yield(seed); seed++ {
		}
	}
}
