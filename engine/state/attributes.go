package state

import (
	"net/netip"
	"time"

	"github.com/segue-routing/segue/engine/config"
	"github.com/segue-routing/segue/internal/protocol/te"
)

// LinkTE is what traffic engineering knows of a link.
type LinkTE struct {
	// Attributes has an entry for each different set of values. No application is in two.
	Attributes []ApplicationAttributes
	// Local and Remote are the addresses of the link's ends, from its TE LSA.
	Local, Remote []netip.Addr
	// Measurement is set on this router's own links, where it measures or reflects.
	Measurement *DelayMeasurement
}

// ApplicationAttributes are the attributes that are advertised for some applications.
type ApplicationAttributes struct {
	Applications Applications
	Values       config.LinkAttributes
}

// Applications is a set of the users of link attributes (RFC 9492).
type Applications = te.Applications

// The applications. LegacyTE stands for whatever reads TE LSAs.
const (
	RSVPTE   = te.RSVPTE
	SRPolicy = te.SRPolicy
	LFA      = te.LFA
	FlexAlgo = te.FlexAlgo
	LegacyTE = te.Legacy
)

// DelayMeasurement describes the last measurement interval, which may not have been advertised.
type DelayMeasurement struct {
	// Port is the reflectors'. It is zero until an interval has ended.
	Port uint16
	// Reflected counts the neighbour's test packets.
	Sent, Received, Reflected int
	Min, Average, Max         time.Duration
	// Problem says why there is no measurement, or why the neighbour gets no answers.
	Problem string
}
