package ospf

import "time"

// throttle limits how often each kind of warning is logged.
type throttle map[string]time.Time

func (t *throttle) allow(kind string) bool {
	now := time.Now()
	if last, ok := (*t)[kind]; ok && now.Sub(last) < logInterval {
		return false
	}
	if *t == nil {
		*t = throttle{}
	}
	(*t)[kind] = now
	return true
}
