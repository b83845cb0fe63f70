package config

import (
	"reflect"
	"slices"

	"github.com/segue-routing/segue/internal/common/edited"
)

// sameDataPlanes reports whether two configurations agree in all that a mapping,
// binding, path or steered prefix is checked against.
func (c *Config) sameDataPlanes(other *Config) bool {
	return reflect.DeepEqual(c.Locators, other.Locators) && slices.EqualFunc(c.Instances, other.Instances, func(a, b Instance) bool {
		return a.Version == b.Version && a.Family == b.Family && reflect.DeepEqual(a.SegmentRouting, b.SegmentRouting)
	})
}

// eachEdited is [each] for an edit of a valid list.
func eachEdited[T any](valid, items []T, plural string, limit int, check func(*T) *Error) *Error {
	if len(items) <= limit {
		_, items = edited.Span(valid, items)
	}
	return each(items, plural, limit, check)
}

// uniqueEdited is [unique] for an edit of a valid list.
func uniqueEdited[T any, K comparable](valid, items []T, key func(*T) K, subject func(*T) string) *Error {
	gone, fresh := edited.Span(valid, items)
	if len(fresh) == 0 || slices.EqualFunc(gone, fresh, func(a, b T) bool { return key(&a) == key(&b) }) {
		return nil
	}
	seen := make(map[K]bool, len(fresh))
	for i := range fresh {
		seen[key(&fresh[i])] = false
	}
	for i := range items {
		k := key(&items[i])
		if again, isFresh := seen[k]; again {
			return refuse(subject(&items[i]), "it is configured twice")
		} else if isFresh {
			seen[k] = true
		}
	}
	return nil
}
