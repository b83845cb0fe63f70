package client

// The tables of flexible algorithms.
var (
	Algorithms      = at("protocols/protocol/known-algorithms/known-algorithm")
	AlgorithmRoutes = at("protocols/protocol/algorithm-routes/algorithm-route")
)
