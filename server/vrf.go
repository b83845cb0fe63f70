package server

import (
	"context"
	"slices"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/host"
	"github.com/segue-routing/segue/fib"
)

// engines returns the engine of each network instance, the default's first.
func (s *Server) engines() []*engine.Engine {
	return append([]*engine.Engine{s.engine}, s.vrfs.Engines()...)
}

// setLinks gives the host's links to all that follow them.
func (s *Server) setLinks(links []host.Link) {
	s.engine.SetLinks(links)
	s.vrfs.SetLinks(links)
	if s.management == nil {
		return
	}
	if err := s.management.follow(links); err != nil {
		s.log.Error("cannot bind the listeners to their VRF", "vrf", s.opts.ListenVRF, "error", err)
	}
}

// debug is [engine.Engine.Debug] in every network instance.
func (s *Server) debug(ctx context.Context, link string, on bool) (found bool, err error) {
	for _, e := range s.engines() {
		has, err := e.Debug(ctx, link, on)
		if err != nil && e == s.engine { // a VRF may go at any time
			return false, err
		}
		found = found || has
	}
	return found, nil
}

// forwardingProblems returns what keeps any network instance from routing, or its listeners from hearing.
func (s *Server) forwardingProblems() []fib.Problem {
	problems := slices.Concat(s.fib.Problems(), s.loops.Problems(), s.vrfs.Problems())
	if s.management != nil {
		problems = append(problems, s.management.problems()...)
	}
	return problems
}
