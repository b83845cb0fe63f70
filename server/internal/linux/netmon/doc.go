// Package netmon follows the host's links, addresses and routes.
//
// Links are few. A failure is reported as it is announced. Any other notification only says
// that they must be read again, so lost ones need no code of their own (links.go).
//
// Routes may be millions. Only those that a configuration selects are kept, and each
// notification is applied as it comes. A table is read again only where the kernel may
// have changed it without saying so (routes.go, table.go).
//
// The two have a goroutine and sockets each, so that a flood of routes never delays
// news of a link.
package netmon
