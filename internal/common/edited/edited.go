// Package edited finds the part of a long list that an edit has touched.
package edited

import (
	"bytes"
	"unsafe"
)

// Span returns the part of each list that lies between the items that they share at
// their start and at their end. Items are shared if one is a copy of the other, down
// to its pointers, so what they point to must never change.
func Span[T any](before, after []T) (gone, fresh []T) {
	if len(before) == len(after) && unsafe.SliceData(before) == unsafe.SliceData(after) {
		return nil, nil
	}
	for len(before) > 0 && len(after) > 0 && copies(&before[0], &after[0]) {
		before, after = before[1:], after[1:]
	}
	for len(before) > 0 && len(after) > 0 && copies(&before[len(before)-1], &after[len(after)-1]) {
		before, after = before[:len(before)-1], after[:len(after)-1]
	}
	return before, after
}

// copies compares memory, since == is not defined for a struct that has a slice. At
// worst, padding makes two copies seem different.
func copies[T any](a, b *T) bool {
	memory := func(p *T) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(p)), unsafe.Sizeof(*p)) }
	return bytes.Equal(memory(a), memory(b))
}
