package cli

import (
	"math"
	"strings"
	"time"

	"github.com/spf13/cobra"

	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// addConstraintFlags gives a command the flags that constrain a path, and returns a function that puts them in a request.
func addConstraintFlags(cmd *cobra.Command, request *seguev1.ComputePathRequest) func() error {
	f, metric := cmd.Flags(), "igp"
	f.StringSliceVar(&request.Via, "via", nil, "visit these `ROUTERS`, in order")
	f.BoolVar(&request.Strict, "strict", false, "go from each router given straight to the next")
	f.StringSliceVar(&request.AvoidRouters, "avoid", nil, "keep away from these `ROUTERS`")
	links := f.StringSlice("avoid-link", nil, "keep off these `LINKS`, each ROUTER:ROUTER or ROUTER:ROUTER:INTERFACE")
	addChoice(cmd, &metric, "metric", "what to minimise", "igp", "te", "delay")
	excludeAny := f.StringSlice("exclude-any", nil, "keep off links in any of these administrative `GROUPS`, by number")
	includeAny := f.StringSlice("include-any", nil, "take only links in one or more of these `GROUPS`")
	includeAll := f.StringSlice("include-all", nil, "take only links in all of these `GROUPS`")
	srlgs := f.StringSlice("exclude-srlg", nil, "keep off links in any of these `SRLGS`, by number")
	maxDelay := f.String("max-delay", "", "keep the links' delays within this `TIME`: microseconds, or with a unit as in 5ms")
	return func() (err error) {
		for _, l := range *links {
			parts := strings.Split(l, ":")
			if len(parts) < 2 || len(parts) > 3 {
				return misuse("--avoid-link takes two routers' hostnames or IDs, as in r2:r3, not %q", l)
			}
			request.AvoidLinks = append(request.AvoidLinks, &seguev1.LinkSelector{From: parts[0], To: parts[1], Interface: strings.Join(parts[2:], "")})
		}
		numbers := func(flag string, texts []string) (all []uint32) {
			for _, text := range texts {
				n, ok := parseNumber(text)
				if !ok {
					err = misuse("--%s takes numbers, not %q", flag, text)
				}
				all = append(all, n)
			}
			return all
		}
		request.Constraints = &seguev1.PathConstraints{
			Metric:     seguev1.PathMetric(seguev1.PathMetric_value["PATH_METRIC_"+strings.ToUpper(metric)]),
			ExcludeAny: numbers("exclude-any", *excludeAny), IncludeAny: numbers("include-any", *includeAny),
			IncludeAll: numbers("include-all", *includeAll), ExcludeSrlgs: numbers("exclude-srlg", *srlgs),
		}
		if err == nil && *maxDelay != "" {
			request.Constraints.MaxDelay, err = parseMaxDelay(*maxDelay)
		}
		return err
	}
}

func parseMaxDelay(text string) (microseconds uint32, _ error) {
	if n, ok := parseNumber(text); ok && n > 0 {
		return n, nil
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < time.Microsecond || d.Microseconds() > math.MaxUint32 {
		return 0, misuse("--max-delay takes a time from 1us to 71m, not %q", text)
	}
	return uint32(d.Microseconds()), nil
}
