package state

import "github.com/segue-routing/segue/engine/config"

// AlgorithmKey names a flexible algorithm in one area.
type AlgorithmKey struct {
	Instance  InstanceKey
	Algorithm uint8
	Area      config.ID
}

// Algorithm is the router's part in a flexible algorithm that it is configured to join.
type Algorithm struct {
	AlgorithmKey
	// Definition is the winning one, which Advertiser has. It is nil if there is none.
	Definition *config.FlexDefinition
	Advertiser config.ID
	// Problem says why the router does not take part. It is empty if it does.
	Problem string
	// Routers counts those that the algorithm reaches, this one among them.
	Routers uint32
	// Calculations counts the algorithm's, in all areas.
	Calculations uint64
}

// AlgorithmRouteKey names a route in a flexible algorithm.
type AlgorithmRouteKey struct {
	RouteKey
	Algorithm uint8
}

// AlgorithmRoute is a flexible algorithm's best path to a prefix. Only Prefix-SIDs and locators are forwarded by it.
type AlgorithmRoute struct {
	AlgorithmRouteKey
	Type            RouteType
	Area            config.ID
	Cost, Type2Cost uint32
	// NextHops is empty for the router's own prefixes.
	NextHops []NextHop
}

// AlgorithmCost is the cost of a link in a flexible algorithm, as of that algorithm's last calculation.
type AlgorithmCost struct {
	Algorithm uint8
	Cost      uint32
}
