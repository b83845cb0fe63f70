// Package oc holds Segue's YANG schema: the OpenConfig models (openconfig/public
// v5.9.0, Apache-2.0), with the augments and deviations in yang/.
package oc

import _ "embed"

// Schema is a model.Schema in JSON. scripts/generate-yang writes it.
//
//go:embed schema.json
var Schema []byte
