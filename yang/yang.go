// Package yang holds Segue's YANG modules: its augments of the OpenConfig
// models, and the deviations that prune those to what works.
package yang

import "embed"

// Files are the modules and submodules.
//
//go:embed *.yang
var Files embed.FS
