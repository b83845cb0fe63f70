// Package metrics serves a summary of the router's state to Prometheus.
//
// Nothing is collected between scrapes. Labels come from the configuration and
// from fixed sets, never from the network, so the number of series is bounded.
package metrics

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/segue-routing/segue/server/internal/telemetry/tables"
)

const (
	// MinScrapeInterval is how long the answer to one scrape serves others: the
	// port is open to anyone, and each reading holds the engine up.
	MinScrapeInterval = time.Second
	scrapeTimeout     = 5 * time.Second
)

// Handler serves /metrics. Subscriptions counts the gNMI subscriptions that are open.
func Handler(sources tables.Sources, subscriptions func() int) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		&collector{sources: sources, subscriptions: subscriptions},
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	return mux
}

type collector struct {
	sources       tables.Sources
	subscriptions func() int

	mu     sync.Mutex
	last   scrape
	lastAt time.Time
}

// Describe sends nothing, which leaves the registry to check what Collect sends.
func (*collector) Describe(chan<- *prometheus.Desc) {}

func (c *collector) Collect(out chan<- prometheus.Metric) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.lastAt) >= MinScrapeInterval {
		ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
		defer cancel()
		c.last = scrape{}
		c.last.read(ctx, c.sources)
		c.last.gauge("gnmi_subscriptions", "Subscribe calls that are open.", float64(c.subscriptions()))
		c.lastAt = time.Now()
	}
	for _, m := range c.last.metrics {
		out <- m
	}
}

// scrape is the metrics of one reading. Its methods take labels as names and values in turn.
type scrape struct {
	metrics []prometheus.Metric
	// vrf labels what is added. The default network instance has no such label.
	vrf string
}

func (s *scrape) add(t prometheus.ValueType, name, help string, value float64, labels ...string) {
	constant := prometheus.Labels{}
	for i := 0; i < len(labels); i += 2 {
		constant[labels[i]] = labels[i+1]
	}
	if s.vrf != "" {
		constant["vrf"] = s.vrf
	}
	desc := prometheus.NewDesc("segue_"+name, help, nil, constant)
	m, err := prometheus.NewConstMetric(desc, t, value)
	if err != nil {
		m = prometheus.NewInvalidMetric(desc, err)
	}
	s.metrics = append(s.metrics, m)
}

func (s *scrape) gauge(name, help string, value float64, labels ...string) {
	s.add(prometheus.GaugeValue, name, help, value, labels...)
}

func (s *scrape) counter(name, help string, value uint64, labels ...string) {
	s.add(prometheus.CounterValue, name+"_total", help, float64(value), labels...)
}

func (s *scrape) seconds(name, help string, total time.Duration, labels ...string) {
	s.add(prometheus.CounterValue, name+"_seconds_total", help, total.Seconds(), labels...)
}

func (s *scrape) flag(name, help string, set bool, labels ...string) {
	value := 0.0
	if set {
		value = 1
	}
	s.gauge(name, help, value, labels...)
}

// tally adds a gauge for each name, zeros included, so that an alert has a series to watch.
func (s *scrape) tally(name, help, label string, names []string, counts []int, labels ...string) {
	for i, value := range names {
		s.gauge(name, help, float64(counts[i]), with(labels, label, value)...)
	}
}

func with(labels []string, more ...string) []string {
	return append(slices.Clip(labels), more...)
}
