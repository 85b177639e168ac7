// Package model is the conformance suite: it runs every timestamp system,
// register and lock through its public package, under the schedule explorer.
//
//	go test -tags ctsshook ./tests/model
//
// docs/internals/testing.md says how to replay a failure.
package model
