// Package test tries the built programs from outside, beside FRR and BIRD and with
// clients that this project did not write. Its tests need root and have build tags:
// `make test-lab` and `make test-srkernel` run them.
package test
