package control

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/segue-routing/segue/engine"
	"github.com/segue-routing/segue/engine/config"
	seguev1 "github.com/segue-routing/segue/gen/segue/v1"
)

// An object is stored as the request that would make it alone, with its ID
// chosen. So the store's format stays readable for as long as the API does.

// kind is written as it is in the store's keys.
type kind string

const (
	reservationKind kind = "reservation"
	pathKind        kind = "path"
	bindingKind     kind = "binding"
	policyKind      kind = "policy"
)

type objectKey struct {
	kind kind
	name config.Name
}

func (k objectKey) stored() string { return string(k.kind) + "/" + k.name.String() }

func putKeys(o engine.Objects) []objectKey {
	keys := make([]objectKey, 0, len(o.Reservations)+len(o.Paths)+len(o.Bindings))
	for i := range o.Reservations {
		keys = append(keys, objectKey{reservationKind, o.Reservations[i].Name})
	}
	for i := range o.Paths {
		keys = append(keys, objectKey{pathKind, o.Paths[i].Name})
	}
	for i := range o.Bindings {
		keys = append(keys, objectKey{bindingKind, o.Bindings[i].Name})
	}
	for i := range o.Policies {
		keys = append(keys, objectKey{policyKind, o.Policies[i].Name})
	}
	return keys
}

func deletedKeys(n engine.Names) []objectKey {
	var keys []objectKey
	add := func(k kind, names []config.Name) {
		for _, name := range names {
			keys = append(keys, objectKey{k, name})
		}
	}
	add(reservationKind, n.Reservations)
	add(pathKind, n.Paths)
	add(bindingKind, n.Bindings)
	add(policyKind, n.Policies)
	return keys
}

func (k objectKey) addTo(n *engine.Names) {
	switch k.kind {
	case reservationKind:
		n.Reservations = append(n.Reservations, k.name)
	case pathKind:
		n.Paths = append(n.Paths, k.name)
	case bindingKind:
		n.Bindings = append(n.Bindings, k.name)
	case policyKind:
		n.Policies = append(n.Policies, k.name)
	}
}

func encode(o engine.Objects, length time.Duration, into map[string][]byte) (err error) {
	var lease *durationpb.Duration
	if length > 0 {
		lease = durationpb.New(length)
	}
	add := func(k objectKey, m proto.Message) {
		if err == nil {
			into[k.stored()], err = proto.Marshal(m)
		}
	}
	for _, r := range o.Reservations {
		add(objectKey{reservationKind, r.Name}, &seguev1.AllocateLabelsRequest{
			Owner: r.Name.Owner, Lease: lease, Reservations: []*seguev1.Reservation{reservationMessage(r)},
		})
	}
	for i := range o.Paths {
		p := &o.Paths[i]
		add(objectKey{pathKind, p.Name}, &seguev1.UpdatePathsRequest{Owner: p.Name.Owner, Lease: lease, PutPaths: []*seguev1.Path{pathMessage(p)}})
	}
	for i := range o.Bindings {
		b := &o.Bindings[i]
		add(objectKey{bindingKind, b.Name}, &seguev1.UpdatePathsRequest{Owner: b.Name.Owner, Lease: lease, PutBindings: []*seguev1.Binding{bindingMessage(b)}})
	}
	for i := range o.Policies {
		p := &o.Policies[i]
		add(objectKey{policyKind, p.Name}, &seguev1.UpdatePathsRequest{Owner: p.Name.Owner, Lease: lease, PutPolicies: []*seguev1.Policy{policyMessage(p)}})
	}
	return err
}

func decode(key string, value []byte) (batch, error) {
	if strings.HasPrefix(key, string(reservationKind)+"/") {
		var r seguev1.AllocateLabelsRequest
		if err := proto.Unmarshal(value, &r); err != nil {
			return batch{}, err
		}
		return readAllocation(r.GetOwner(), &r)
	}
	var r seguev1.UpdatePathsRequest
	if err := proto.Unmarshal(value, &r); err != nil {
		return batch{}, err
	}
	return readUpdate(r.GetOwner(), &r)
}

// load starts every lease afresh: nobody could renew one while the daemon was down.
func (s *Service) load() (engine.Objects, error) {
	var all engine.Objects
	records, err := s.store.Objects()
	if err != nil {
		return all, err
	}
	now := time.Now()
	for _, key := range slices.Sorted(maps.Keys(records)) {
		b, err := decode(key, records[key])
		put := b.change.Put
		keys := putKeys(put)
		if err == nil && (len(keys) != 1 || keys[0].stored() != key) {
			err = errors.New("its content is not what its name says")
		}
		if err != nil {
			return all, fmt.Errorf("the stored object %q is damaged: %w", key, err)
		}
		s.note(keys[0], lease{b.lease, now})
		all.Reservations = append(all.Reservations, put.Reservations...)
		all.Paths = append(all.Paths, put.Paths...)
		all.Bindings = append(all.Bindings, put.Bindings...)
		all.Policies = append(all.Policies, put.Policies...)
	}
	return all, nil
}
