package main

import (
	"net/netip"
	"sync"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/wire"
)

// Every router has the same SRGB. The grid's indexes leave room for the daemon's own.
const (
	firstLabel = 16000
	firstIndex = 200
)

// A database holds the LSAs of the routers that the generator makes up.
type database struct {
	codec   wire.Codec
	srgb    wire.LabelRange
	routers int // in the grid

	mu   sync.Mutex
	keys []wire.Key // in the order described
	lsas map[wire.Key]wire.LSA
}

func newDatabase(codec wire.Codec, g *grid) *database {
	db := &database{
		codec:   codec,
		routers: len(g.routers),
		srgb:    wire.LabelRange{First: firstLabel, Size: uint32(firstIndex + len(g.routers))},
		lsas:    map[wire.Key]wire.LSA{},
	}
	for _, n := range append([]*node{g.near, g.far}, g.routers...) {
		db.router(n)
		db.information(n)
		if n.loopback.IsValid() {
			db.prefixSID(n)
			if codec.Version == wire.V3 {
				db.prefixes(n)
			}
		}
	}
	for _, n := range g.routers {
		db.externals(n)
	}
	return db
}

func (db *database) options() wire.Options {
	if db.codec.Version == wire.V2 {
		return wire.OptionE | wire.OptionO
	}
	return wire.OptionE | wire.OptionV6 | wire.OptionR
}

// router originates a node's router-LSA.
func (db *database) router(n *node) wire.LSA {
	body := &wire.RouterLSA{Options: db.options()}
	if len(n.externals) > 0 {
		body.Flags = wire.RouterE
	}
	for _, l := range n.links {
		body.Links = append(body.Links,
			wire.RouterLink{Type: wire.PointToPoint, Metric: l.metric, ID: l.to, Data: l.local, NeighborInterface: l.remote})
	}
	if db.codec.Version == wire.V3 {
		return db.originate(wire.Key{Type: wire.V3Router, AdvRouter: n.id}, body)
	}
	for _, p := range n.prefixes() {
		body.Links = append(body.Links, wire.RouterLink{
			Type: wire.Stub, Metric: uint16(p.Metric), ID: config.IDFromAddr(p.Prefix.Addr()), Data: wire.Mask(p.Prefix),
		})
	}
	return db.originate(wire.Key{Type: wire.V2Router, ID: n.id, AdvRouter: n.id}, body)
}

// prefixes originates the LSA that holds a node's networks.
func (db *database) prefixes(n *node) wire.LSA {
	if db.codec.Version == wire.V2 {
		return db.router(n)
	}
	return db.originate(wire.Key{Type: wire.V3IntraAreaPrefix, AdvRouter: n.id},
		&wire.PrefixLSA{Referenced: wire.Key{Type: wire.V3Router, AdvRouter: n.id}, Prefixes: n.prefixes()})
}

func (n *node) prefixes() []wire.Prefix {
	if !n.loopback.IsValid() {
		return nil
	}
	prefixes := []wire.Prefix{{Prefix: n.loopback, Options: wire.PrefixLA}}
	for _, p := range n.stubs {
		prefixes = append(prefixes, wire.Prefix{Prefix: p, Metric: 10})
	}
	return prefixes
}

func (db *database) information(n *node) {
	key := wire.Key{Type: wire.V2OpaqueArea, ID: wire.OpaqueID(wire.OpaqueRouterInformation, 0), AdvRouter: n.id}
	if db.codec.Version == wire.V3 {
		key = wire.Key{Type: wire.V3RouterInformation, AdvRouter: n.id}
	}
	db.originate(key, &wire.RouterInformationLSA{Algorithms: []uint8{wire.AlgorithmSPF}, SRGB: []wire.LabelRange{db.srgb}})
}

func (db *database) prefixSID(n *node) {
	prefix := wire.Prefix{Prefix: n.loopback, SIDs: []wire.PrefixSID{{SID: wire.SID{Value: n.index}}}}
	if db.codec.Version == wire.V3 {
		prefix.Options = wire.PrefixLA | wire.PrefixN
		db.originate(wire.Key{Type: wire.V3EIntraAreaPrefix, AdvRouter: n.id},
			&wire.PrefixLSA{Referenced: wire.Key{Type: wire.V3ERouter, AdvRouter: n.id}, Prefixes: []wire.Prefix{prefix}})
		return
	}
	prefix.LSType, prefix.Flags = wire.V2Router, wire.PrefixNode
	db.originate(wire.Key{Type: wire.V2OpaqueArea, ID: wire.OpaqueID(wire.OpaqueExtendedPrefix, 1), AdvRouter: n.id},
		&wire.PrefixLSA{Prefixes: []wire.Prefix{prefix}})
}

func (db *database) externals(n *node) {
	for i, p := range n.externals {
		key := wire.Key{Type: wire.V3External, ID: config.ID(i), AdvRouter: n.id}
		if db.codec.Version == wire.V2 {
			key.Type, key.ID = wire.V2External, config.IDFromAddr(p.Addr())
		}
		db.originate(key, &wire.PrefixLSA{Prefixes: []wire.Prefix{{Prefix: p, Metric: 20, Type2: true}}})
	}
}

// link originates a neighbor's OSPFv3 link-LSA.
func (db *database) link(n *node, interfaceID uint32, address netip.Addr) {
	db.originate(wire.Key{Type: wire.V3Link, ID: config.ID(interfaceID), AdvRouter: n.id},
		&wire.LinkLSA{Priority: 1, Options: db.options(), Address: address})
}

// originate stores the next instance of an LSA.
func (db *database) originate(key wire.Key, body wire.Body) wire.LSA {
	encoded, err := db.codec.AppendBody(nil, key, body)
	if err != nil {
		panic(err) // the bodies are this file's own
	}
	db.mu.Lock()
	defer db.mu.Unlock()
	header := wire.LSAHeader{Key: key, Sequence: wire.InitialSequence, Age: 1, Options: uint8(db.options())}
	if old, ok := db.lsas[key]; ok {
		header.Sequence = old.Sequence() + 1
	} else {
		db.keys = append(db.keys, key)
	}
	db.lsas[key] = wire.NewLSA(db.codec.Version, header, encoded)
	return db.lsas[key]
}

func (db *database) lookup(key wire.Key) wire.LSA {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.lsas[key]
}

// summary returns the headers that a neighbor describes to the daemon: its own, and perhaps all others.
func (db *database) summary(neighbor config.ID, all bool) []wire.LSAHeader {
	db.mu.Lock()
	defer db.mu.Unlock()
	var headers []wire.LSAHeader
	for _, key := range db.keys {
		if key.AdvRouter == neighbor || all && key.Type.Scope(db.codec.Version) != wire.LinkScope {
			headers = append(headers, db.lsas[key].Header(db.codec.Version))
		}
	}
	return headers
}
