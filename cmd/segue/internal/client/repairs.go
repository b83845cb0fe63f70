package client

// Repairs has the protection of each route, where fast reroute is on.
var Repairs = at("protocols/protocol/repairs/repair")
