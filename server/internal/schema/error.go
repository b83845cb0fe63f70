package schema

import (
	"fmt"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// Error refuses a request, naming the place and the cause. It carries the
// status code that gNMI gives the fault.
type Error struct {
	Code codes.Code
	// Line is the place in a file, or zero.
	Line int
	// Path is the place in the tree, or empty.
	Path  string
	Cause string
}

// Errorf returns an error that has a code and no one place.
func Errorf(code codes.Code, format string, args ...any) *Error {
	return &Error{Code: code, Cause: fmt.Sprintf(format, args...)}
}

// Invalid returns an InvalidArgument error at p.
func (p Path) Invalid(format string, args ...any) *Error {
	return &Error{Code: codes.InvalidArgument, Path: p.String(), Cause: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string {
	s := e.Cause
	if e.Path != "" {
		s = e.Path + ": " + s
	}
	if e.Line != 0 {
		s = fmt.Sprintf("line %d: %s", e.Line, s)
	}
	return s
}

// GRPCStatus lets gRPC send the error with its code.
func (e *Error) GRPCStatus() *status.Status { return status.New(e.Code, e.Error()) }
