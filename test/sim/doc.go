// Package sim tests whole networks of engines on virtual time.
package sim
