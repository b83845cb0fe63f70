// Package endpoint holds what Segue knows of IANA's registry of SRv6 Endpoint
// Behaviors (RFC 8986 §10.2, RFC 9800). Each flavour of a behaviour has its own code point.
package endpoint

// The code points that Segue advertises or looks for.
const (
	End          = 1
	EndPSP       = 2
	EndX         = 5
	EndXPSP      = 6
	EndB6Encaps  = 14
	EndDX6       = 16
	EndDX4       = 17
	EndDT6       = 18
	EndDT4       = 19
	EndDT46      = 20
	EndNextCSID  = 43
	EndXNextCSID = 52
)

// IsEnd reports whether b is End, of any flavour.
func IsEnd(b uint16) bool { return b >= 1 && b <= 4 || b >= 28 && b <= 31 || b >= 43 && b <= 50 }

// IsEndX reports whether b is End.X, of any flavour.
func IsEndX(b uint16) bool { return b >= 5 && b <= 8 || b >= 32 && b <= 35 || b >= 52 && b <= 59 }

// HasNextCSID reports whether b is End or End.X with the NEXT-CSID flavour.
func HasNextCSID(b uint16) bool { return b >= EndNextCSID && (IsEnd(b) || IsEndX(b)) }

// HasUSD reports whether b has the USD flavour: as the last segment, it takes the inner packet out.
func HasUSD(b uint16) bool { return b >= 28 && b <= 35 || b >= 47 && b <= 50 || b >= 56 && b <= 59 }

// Decapsulates reports whether b takes the inner packet out and routes it.
func Decapsulates(b uint16) bool { return DecapsulatesIPv4(b) || DecapsulatesIPv6(b) }

// DecapsulatesIPv4 is [Decapsulates] for an inner packet of IPv4.
func DecapsulatesIPv4(b uint16) bool { return b == EndDT4 || b == EndDT46 }

// DecapsulatesIPv6 is [Decapsulates] for an inner packet of IPv6.
func DecapsulatesIPv6(b uint16) bool { return b == EndDT6 || b == EndDT46 }

// Name returns IANA's name for a common behaviour, and nothing for the others.
func Name(b uint16) string { return names[b] }

var names = map[uint16]string{
	1: "End", 2: "End with PSP", 3: "End with USP", 4: "End with PSP & USP",
	5: "End.X", 6: "End.X with PSP", 7: "End.X with USP", 8: "End.X with PSP & USP",
	14: "End.B6.Encaps", 16: "End.DX6", 17: "End.DX4", 18: "End.DT6", 19: "End.DT4", 20: "End.DT46",
	28: "End with USD", 29: "End with PSP & USD", 30: "End with USP & USD", 31: "End with PSP, USP & USD",
	32: "End.X with USD", 33: "End.X with PSP & USD", 34: "End.X with USP & USD", 35: "End.X with PSP, USP & USD",
	43: "End with NEXT-CSID", 44: "End with NEXT-CSID & PSP", 48: "End with NEXT-CSID, PSP & USD",
	52: "End.X with NEXT-CSID", 53: "End.X with NEXT-CSID & PSP", 57: "End.X with NEXT-CSID, PSP & USD",
}
