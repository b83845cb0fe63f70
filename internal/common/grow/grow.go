// Package grow makes room in maps.
package grow

import "maps"

// Map returns m, or a copy with room for n more keys if they would make it grow
// several times. Making room at once costs half as much as growing to it.
func Map[K comparable, V any](m map[K]V, n int) map[K]V {
	if n <= 2*len(m) {
		return m
	}
	roomy := make(map[K]V, len(m)+n)
	maps.Copy(roomy, m)
	return roomy
}
