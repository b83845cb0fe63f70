package config

import "net/netip"

// Kernel says how an instance's routes are installed. Its zero value installs them all, as the FIB sees fit.
type Kernel struct {
	// Metric is that of the routes in the kernel. Zero is the FIB's own, 20.
	Metric uint32
	// PreferredSource, if valid, is the source address of what the host sends by the routes.
	PreferredSource netip.Addr
	// InstallPolicy, unless nil, chooses the routes to install. The first rule
	// that matches decides, and a route that none matches is left out.
	InstallPolicy []Rule
}

func (in *Instance) checkKernel() *Error {
	source := in.Kernel.PreferredSource
	if !source.IsValid() {
		return nil
	}
	return refuse("preferred-source", addressFault(source), familyFault(source, in.Family),
		faultIf(source.IsLoopback() || source.Is6() && source.IsLinkLocalUnicast(), "other routers cannot reply to %v", source))
}
