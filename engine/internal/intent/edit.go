package intent

import (
	"reflect"
	"slices"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/engine/internal/label"
	"github.com/segue-routing/segue/internal/common/edited"
)

// edit replaces the configuration by replacing only the paths and bindings that
// differ. It reports false, having changed nothing, if the others might have to move.
func (tx *Tx) edit(c *config.Config) bool {
	old := tx.registry.config
	if len(tx.before) > 0 || len(old.Instances) == 0 || !sameIDSpace(old, c) {
		return false
	}
	var gone, fresh config.Config
	gone.Paths, fresh.Paths = edited.Span(old.Paths, c.Paths)
	gone.Bindings, fresh.Bindings = edited.Span(old.Bindings, c.Bindings)
	gone.Policies, fresh.Policies = edited.Span(old.Policies, c.Policies)
	had, choices := tx.registry.openChoices(&gone), map[key]choice{}
	err := tx.configure(c, configuredKeys(&gone), choices)
	if err == nil {
		err = tx.put(Objects{Paths: fresh.Paths, Bindings: fresh.Bindings, Policies: fresh.Policies}, choices)
	}
	if err != nil {
		tx.Rollback()
		*tx = *tx.registry.Begin()
		return false
	}
	tx.sameChoices = slices.Equal(had, tx.registry.openChoices(&fresh))
	return true
}

// sameIDSpace reports whether two configurations have the same blocks, locators and data planes.
func sameIDSpace(a, b *config.Config) bool {
	srgbA, srlbA := label.Blocks(a)
	srgbB, srlbB := label.Blocks(b)
	return slices.Equal(srgbA, srgbB) && slices.Equal(srlbA, srlbB) && reflect.DeepEqual(a.Locators, b.Locators) && planesOf(a) == planesOf(b)
}
