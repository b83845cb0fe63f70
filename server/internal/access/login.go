package access

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/time/rate"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/segue-routing/segue/internal/api/credential"
)

const (
	// A source may fail FailureBurst logins at once, and then one every FailureInterval.
	FailureBurst    = 5
	FailureInterval = 5 * time.Second
	// maxSources bounds the sources whose failures are counted apart. Any more share one count.
	maxSources = 4096
)

var (
	errWrongPassword = status.Error(codes.Unauthenticated, "wrong username or password")
	errTooManyLogins = status.Errorf(codes.ResourceExhausted, "too many failed logins from this address: wait %v", FailureInterval)
)

// decoyHash is checked in place of a user's that does not exist, so that the delay does not tell.
var decoyHash = sync.OnceValue(func() string {
	hash, _ := credential.HashPassword(rand.Text()) // fails only for a password that is not like this one
	return hash
})

// logins checks passwords. gNMI sends one with every call and bcrypt is slow by
// design, so a password that was right is remembered as a keyed digest.
type logins struct {
	key []byte
	// hashing lets one bcrypt run at a time, which leaves a core for routing.
	hashing chan struct{}

	mu       sync.Mutex
	failures map[netip.Prefix]*rate.Limiter
	overflow *rate.Limiter
}

func newLogins() *logins {
	return &logins{
		key: []byte(rand.Text()), hashing: make(chan struct{}, 1),
		failures: map[netip.Prefix]*rate.Limiter{}, overflow: newAllowance(),
	}
}

func newAllowance() *rate.Limiter { return rate.NewLimiter(rate.Every(FailureInterval), FailureBurst) }

// check refuses a source that has no failures left, whether its password is right or not.
func (l *logins) check(ctx context.Context, p proof, t *trust) error {
	mac := hmac.New(sha256.New, l.key)
	mac.Write([]byte(p.password))
	digest := mac.Sum(nil)

	right, counted, err := l.recall(p, t, digest)
	if right || err != nil {
		return err
	}
	select {
	case l.hashing <- struct{}{}:
		defer func() { <-l.hashing }()
	case <-ctx.Done():
		return status.FromContextError(ctx.Err()).Err()
	}
	if !counted { // the calls ahead of this one may have settled it
		right, counted, err = l.recall(p, t, digest)
		if right || err != nil {
			return err
		}
	}

	hash := t.users[p.username].Hash
	usable := hash != "" && len(p.password) <= credential.MaxPasswordBytes
	if !usable {
		hash = decoyHash()
	}
	right = bcrypt.CompareHashAndPassword([]byte(hash), []byte(p.password)) == nil && usable

	l.mu.Lock()
	defer l.mu.Unlock()
	if right {
		t.passwords[p.username] = digest
		return nil
	}
	if !counted {
		l.allowance(p, true).Reserve()
	}
	return errWrongPassword
}

// recall compares a password with the one remembered. A mismatch is counted at
// once, or guesses abandoned while they wait for bcrypt would be free.
func (l *logins) recall(p proof, t *trust, digest []byte) (right, counted bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if a := l.allowance(p, false); a != nil && a.Tokens() < 1 {
		return false, false, errTooManyLogins
	}
	known, ok := t.passwords[p.username]
	if !ok || hmac.Equal(known, digest) {
		return ok, false, nil
	}
	l.allowance(p, true).Reserve()
	return false, true, nil
}

// allowance returns the failures left to a source: an IPv4 address or an IPv6 /64. It needs l.mu.
func (l *logins) allowance(p proof, create bool) *rate.Limiter {
	source, _ := p.address.Prefix(min(64, p.address.BitLen())) // cannot be out of range
	if a := l.failures[source]; a != nil {
		return a
	}
	if len(l.failures) >= maxSources {
		return l.overflow
	}
	if create {
		l.failures[source] = newAllowance()
	}
	return l.failures[source]
}

// forget drops the sources that have their whole allowance back.
func (l *logins) forget() {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.failures, func(_ netip.Prefix, a *rate.Limiter) bool { return a.Tokens() >= FailureBurst })
}
