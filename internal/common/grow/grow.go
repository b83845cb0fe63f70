// Package grow appends to slices that become long.
package grow

import "slices"

// Append is append, but doubles a full slice. The built-in one adds a quarter
// to a long slice, and so leaves behind copies of four times its final size.
func Append[T any](s []T, item T) []T {
	if len(s) == cap(s) {
		s = slices.Grow(s, len(s))
	}
	return append(s, item)
}
