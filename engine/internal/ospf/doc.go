// Package ospf is the protocol proper, for both versions: it finds neighbours,
// keeps the databases in step with theirs, and originates the router's LSAs. It
// calculates no routes. It tells an observer what the LSAs say, and takes what
// to advertise from an [advert.Writer].
//
// The files follow RFC 2328, with RFC 5340's differences noted where they fall:
//
//	§8         packet.go                sending and receiving
//	§9.1-9.3   interface.go             the interface state machine
//	§9         attachment.go            what an interface comes to on the host's links
//	§9         address.go               which of a link's addresses it uses
//	§9         subnet.go                OSPFv2 on a link with several subnets
//	§9.4       election.go              the Designated Router
//	§9.5       hello_send.go            and §10.5 in hello_receive.go
//	§10.1-10.4 neighbor.go              the neighbour state machine
//	§10.6      database_description.go  and §10.8
//	§10.7      request.go               and §10.9
//	§12.4      originate.go             when to originate, and §13.4
//	§12.4.1    topology.go              what the router's own LSAs say
//	§13        update.go                receiving LSAs
//	§13.2      database.go              flooding scopes, installing
//	§13.3      flood.go
//	§13.5      acknowledge.go           and §13.7
//	§13.6      retransmit.go
//	§13.4      duplicate_id.go          another router with this one's ID
//	§14        ageing.go
//	§15        virtual_link.go
//	D          authentication.go
//	RFC 3623   restart.go               restarting gracefully, and §5 in grace.go
//	RFC 3623   helper.go                helping a neighbour restart
//
// An LSA's life: it arrives in an update or is originated, is installed, and is
// flooded. Flooding puts its key on retransmission lists and in send queues;
// those hold keys only, and always mean the instance now in the database.
// [Instance.Flush] packs the queues into packets. When the LSA reaches MaxAge
// it reads as absent and is flooded once more, and it is removed when every
// neighbour has acknowledged that.
//
// Everything runs on the engine's goroutine, and nothing blocks.
package ospf
