package server

import (
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/emptypb"
)

// Two bytes on the wire can decode to a hundred, so a request's items are limited
// as well as its bytes. An item is a nested message or an element of a list.
const (
	maxItems, maxReadItems = 1 << 20, 1 << 15
	maxNesting             = 32
	// itemBytes is about what a decoded item takes.
	itemBytes = 128
)

// receive takes a request as bytes, and decodes it only if its size suits its
// method, and reserve grants the memory that it will take.
func receive(method string, recv func(any) error, into any, reserve func(bytes int64) error) error {
	var raw emptypb.Empty
	if err := recv(&raw); err != nil {
		return err
	}
	data, message := raw.ProtoReflect().GetUnknown(), into.(proto.Message)
	byteLimit, itemLimit := maxRequestBytes, maxItems
	if reads[method] {
		byteLimit, itemLimit = maxReadBytes, maxReadItems
	}
	if len(data) > byteLimit {
		return status.Errorf(codes.ResourceExhausted, "the request has %d bytes, and the limit is %d", len(data), byteLimit)
	}
	items := countItems(data, message.ProtoReflect().Descriptor(), maxNesting)
	if items > itemLimit {
		return status.Errorf(codes.ResourceExhausted, "the request has %d messages and list elements, and the limit is %d", items, itemLimit)
	}
	if err := reserve(int64(len(data) + items*itemBytes)); err != nil {
		return err
	}
	if err := (proto.UnmarshalOptions{RecursionLimit: maxNesting}).Unmarshal(data, message); err != nil {
		return status.Errorf(codes.InvalidArgument, "the request cannot be decoded: %v", err)
	}
	return nil
}

// countItems stops at what is malformed or too deep, where decoding will stop too.
func countItems(data []byte, message protoreflect.MessageDescriptor, depth int) (items int) {
	for len(data) > 0 && depth >= 0 {
		number, wireType, length := protowire.ConsumeField(data)
		if length < 0 {
			break
		}
		var content []byte
		if wireType == protowire.BytesType {
			_, _, tagLength := protowire.ConsumeTag(data)
			content, _ = protowire.ConsumeBytes(data[tagLength:])
		}
		data = data[length:]
		switch field := message.Fields().ByNumber(number); {
		case field == nil:
		case field.Message() != nil:
			items += 1 + countItems(content, field.Message(), depth-1)
		case field.IsPacked():
			items += max(len(content), 1)
		case field.IsList():
			items++
		}
	}
	return items
}
