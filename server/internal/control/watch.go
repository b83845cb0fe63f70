package control

import (
	"context"
	"hash/maphash"

	"google.golang.org/protobuf/proto"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/state"
)

// feed turns the engine's views into a stream of messages of type M. It sends
// an item only when it differs from what the reader has, and a removal only of
// what the reader has.
type feed[M any] struct {
	// send numbers and sends a message.
	send func(m *M, sequence uint64, synced bool) error

	seed     maphash.Seed
	sent     map[string]uint64 // a hash of each item, by key
	sequence uint64
	next     *M
	bytes    int
	err      error
}

// follow sends the snapshot and then, unless once, the changes. read passes a view's rows to put and remove.
func (f *feed[M]) follow(ctx context.Context, e *engine.Engine, tables state.Tables, once bool, read func(*state.View)) error {
	w, err := e.Watch(ctx, tables)
	if err != nil {
		return toStatus(err)
	}
	defer w.Close()
	f.seed, f.sent, f.next = maphash.MakeSeed(), map[string]uint64{}, new(M)
	for first := true; f.err == nil && (first || !once); first = false {
		view, err := w.Next(ctx)
		if err != nil {
			return toStatus(err)
		}
		read(view)
		if first || f.bytes > 0 {
			f.flush(first)
		}
	}
	return f.err
}

// put returns the message to add an item to, or nil if the reader has it already.
func (f *feed[M]) put(key string, item proto.Message) *M {
	data, err := proto.MarshalOptions{Deterministic: true}.Marshal(item)
	if err != nil && f.err == nil {
		f.err = toStatus(err)
	}
	hash := maphash.Bytes(f.seed, data)
	if was, ok := f.sent[key]; ok && was == hash {
		return nil
	}
	f.sent[key] = hash
	return f.room(len(data))
}

// remove returns the message to add a removal to, or nil if the reader never had the item.
func (f *feed[M]) remove(key string) *M {
	if _, ok := f.sent[key]; !ok {
		return nil
	}
	delete(f.sent, key)
	return f.room(len(key))
}

func (f *feed[M]) room(bytes int) *M {
	const framing = 4
	if f.bytes+bytes > maxReplyBytes {
		f.flush(false)
	}
	f.bytes += bytes + framing
	return f.next
}

func (f *feed[M]) flush(synced bool) {
	f.sequence++
	if f.err == nil {
		f.err = f.send(f.next, f.sequence, synced)
	}
	f.next, f.bytes = new(M), 0
}
