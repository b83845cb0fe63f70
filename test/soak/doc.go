// Package soak puts a mixed lab through faults for a while, and checks that they
// leave no trace. `make soak` runs it for ten minutes, and `make test` for a few seconds.
package soak
