package client

import (
	"context"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// defaultInstance is the name of the network instance that is not a VRF.
const defaultInstance = "DEFAULT"

// VRF returns the name of the VRF that the client reads, or nothing for the default network instance.
func (c *Client) VRF() string { return c.target.VRF }

// InVRF returns a client for another network instance. It shares c's connection.
func (c *Client) InVRF(name string) *Client {
	other := *c
	other.target.VRF = name
	return &other
}

// VRFs returns the names of the configured VRFs, in order.
func (c *Client) VRFs(ctx context.Context) ([]string, error) {
	reply, err := c.GNMI.Get(ctx, &gnmi.GetRequest{Path: []*gnmi.Path{c.InVRF("*").Path("state/name")}, Encoding: gnmi.Encoding_PROTO})
	var names []string
	for _, n := range reply.GetNotification() {
		for _, u := range n.GetUpdate() {
			if name := u.GetVal().GetStringVal(); name != defaultInstance {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return names, err
}
