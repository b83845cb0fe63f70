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

// ChunkSize is a little under a power of two, since the allocator adds a header to each chunk.
const ChunkSize = 511

// AppendChunked appends to a list that is kept in chunks of ChunkSize, and so is never
// copied whole. The first chunk grows as a slice does, so a short list stays small.
func AppendChunked[T any](chunks [][]T, item T) [][]T {
	if len(chunks) == 0 {
		return append(chunks, []T{item})
	}
	if len(chunks[len(chunks)-1]) == ChunkSize {
		chunks = append(chunks, make([]T, 0, ChunkSize))
	}
	last := len(chunks) - 1
	chunks[last] = append(chunks[last], item)
	return chunks
}
