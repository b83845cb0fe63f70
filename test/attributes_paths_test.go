//go:build lab || srkernel

package test

const knownLinks = "/network-instances/network-instance[name=DEFAULT]/protocols/protocol/known-links/known-link"

func teInterface(name string) string {
	return "/network-instances/network-instance[name=DEFAULT]/mpls/te-interface-attributes/interface[interface-id=" + name + "]"
}
