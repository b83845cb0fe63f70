package wire

import (
	"errors"
	"fmt"
)

// A Reason is a kind of fault. Its text is fit to name a counter.
type Reason string

// The reasons.
const (
	Truncated      Reason = "truncated"
	BadVersion     Reason = "bad-version"
	BadPacketType  Reason = "bad-packet-type"
	BadLength      Reason = "bad-length"
	BadChecksum    Reason = "bad-checksum"
	AuthMismatch   Reason = "auth-type-mismatch"
	AuthFailed     Reason = "auth-failed"
	BadLSAChecksum Reason = "bad-lsa-checksum"
	BadLSAType     Reason = "bad-lsa-type"
	MalformedLSA   Reason = "malformed-lsa"
	MalformedTLV   Reason = "malformed-tlv"
	TooLarge       Reason = "too-large"
	Unencodable    Reason = "unencodable"
)

// Error is the type of every error that this package returns.
type Error struct {
	Reason Reason
	Detail string // never holds text or secrets from the wire
}

func (e *Error) Error() string { return string(e.Reason) + ": " + e.Detail }

// ReasonOf returns the reason of the [Error] in err's chain, or "" if there is none.
func ReasonOf(err error) Reason {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Reason
	}
	return ""
}

func errorf(r Reason, format string, args ...any) error {
	return &Error{r, fmt.Sprintf(format, args...)}
}
