package wire

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/protocol/ident"
)

var (
	secret     = []byte("secret")
	longSecret = []byte("a-secret-that-is-longer-than-the-hash")

	signedCaptures = map[string]AuthKey{
		"bird-v2-hello-simple":     {Algorithm: Simple, Secret: secret},
		"bird-v2-hello-md5":        {ID: 7, Algorithm: MD5, Secret: secret},
		"bird-v2-hello-sha1":       {ID: 7, Algorithm: HMACSHA1, Secret: secret},
		"bird-v2-hello-sha256":     {ID: 7, Algorithm: HMACSHA256, Secret: secret},
		"bird-v2-request-sha256":   {ID: 7, Algorithm: HMACSHA256, Secret: secret},
		"bird-v2-hello-sha384":     {ID: 7, Algorithm: HMACSHA384, Secret: secret},
		"bird-v2-hello-sha512":     {ID: 7, Algorithm: HMACSHA512, Secret: secret},
		"bird-v2-hello-long":       {ID: 7, Algorithm: HMACSHA256, Secret: longSecret, Variant: ident.VariantBIRD},
		"bird-v3-hello-sha1":       {ID: 7, Algorithm: HMACSHA1, Secret: secret},
		"bird-v3-hello-sha256":     {ID: 7, Algorithm: HMACSHA256, Secret: secret},
		"bird-v3-request-sha256":   {ID: 7, Algorithm: HMACSHA256, Secret: secret},
		"bird-v3-hello-sha384":     {ID: 7, Algorithm: HMACSHA384, Secret: secret},
		"bird-v3-hello-sha512":     {ID: 7, Algorithm: HMACSHA512, Secret: secret},
		"bird-v3-hello-long":       {ID: 7, Algorithm: HMACSHA256, Secret: longSecret, Variant: ident.VariantBIRD},
		"frr-v3-hello-sha256":      {ID: 7, Algorithm: HMACSHA256, Secret: secret, Variant: ident.VariantFRR8},
		"frr-v3-hello-long":        {ID: 7, Algorithm: HMACSHA256, Secret: longSecret, Variant: ident.VariantFRR8},
		"python-v2-hello-long":     {ID: 7, Algorithm: HMACSHA256, Secret: longSecret},
		"python-v2-hello-extended": {ID: 0x01020304, Algorithm: HMACSHA256, Secret: secret, Extended: true},
	}
)

func TestSignaturesEqualThoseOfPeers(t *testing.T) {
	all := captures(t)
	for name, key := range signedCaptures {
		t.Run(name, func(t *testing.T) {
			c := all[name]
			p := c.parse(t)
			if err := p.Verify(&key, c.src); err != nil {
				t.Error(err)
			}
			claimed, err := p.Credentials()
			if err != nil || claimed.KeyID != key.ID {
				t.Errorf("credentials %+v, %v", claimed, err)
			}
			b := rebuild(p)
			if len(b)+key.Overhead(p.Version) != len(c.payload) {
				t.Errorf("an overhead of %d is wrong", key.Overhead(p.Version))
			}
			b = Seal(b, nil, 0, c.src) // sealing again must leave nothing of this
			if got := Seal(b, &key, claimed.Sequence, c.src); !bytes.Equal(got, c.payload) {
				t.Errorf("got  %x\nwant %x", got, c.payload)
			}
		})
	}
}

func TestAnyChangeToASignedPacketIsRefused(t *testing.T) {
	all := captures(t)
	for name, key := range signedCaptures {
		c := all[name]
		accepted := func(b []byte) bool {
			p, err := Parse(c.version(), b)
			return err == nil && p.Verify(&key, c.src) == nil
		}
		for i := range c.payload {
			b := slices.Clone(c.payload)
			b[i] ^= 0x04
			if accepted(b) {
				t.Errorf("%s: accepted with octet %d changed", name, i)
			}
			if accepted(c.payload[:i]) {
				t.Errorf("%s: accepted when cut to %d octets", name, i)
			}
		}
	}
}

func TestVerifySaysWhatIsWrong(t *testing.T) {
	all := captures(t)
	sha256 := &AuthKey{ID: 7, Algorithm: HMACSHA256, Secret: secret}
	for _, tt := range []struct {
		capture, src string
		key          *AuthKey
		want         string
	}{
		{"bird-v2-hello", "", sha256, "auth-type-mismatch: the packet's authentication is none, ours is cryptographic"},
		{"bird-v3-hello", "", sha256, "auth-type-mismatch: the packet's authentication is none, ours is trailer"},
		{"bird-v3-request", "", sha256, "auth-type-mismatch: the packet's authentication is none, ours is trailer"},
		{"bird-v3-hello-sha256", "", nil, "auth-type-mismatch: the packet's authentication is trailer, ours is none"},
		{"python-v2-hello-extended", "", sha256, "auth-type-mismatch: the packet's authentication is cryptographic-extended, ours is cryptographic"},
		{"bird-v2-hello-simple", "", &AuthKey{Secret: []byte("secre")}, "auth-failed: wrong password"},
		{"bird-v2-hello-md5", "", sha256, "auth-failed: the digest has 16 octets, but key 7 is for hmac-sha-256"},
		{"bird-v2-hello-long", "", sha256, "auth-failed: wrong digest for key 7"},
		{"bird-v3-hello-sha256", "fe80::bad", sha256, "auth-failed: wrong digest for key 7"},
		{"python-v2-hello-extended", "10.0.1.9", new(signedCaptures["python-v2-hello-extended"]), "auth-failed: wrong digest for key 16909060"},
		{"frr-v3-hello-sha256", "", sha256, "auth-failed: wrong digest for key 7: the secret is right, but the neighbor uses key-variant FRR_8"},
		{"bird-v2-hello-long", "", new(signedCaptures["python-v2-hello-long"]), "auth-failed: wrong digest for key 7: the secret is right, but the neighbor uses key-variant BIRD"},
	} {
		c := all[tt.capture]
		if tt.src != "" {
			c.src = addr(tt.src)
		}
		if err := c.parse(t).Verify(tt.key, c.src); err == nil || err.Error() != tt.want {
			t.Errorf("%s: got %v, want %s", tt.capture, err, tt.want)
		}
	}
}

// RFC 7166 §4.6
func TestTheTrailerFollowsAndCoversAnLLSBlock(t *testing.T) {
	key, src := &AuthKey{ID: 7, Algorithm: HMACSHA256, Secret: secret}, addr("fe80::1")
	b := unhex("0301 0024 01010101 00000000 0000 0000  00000005 01 000613 0001 0004 00000000 00000000" +
		llsBlock + "0001 0030 0000 0007 00000001 00000002")
	b = append(b, key.digest(AuthTrailer, b, src)...)
	p := capture{payload: b}.parse(t)
	if c, err := p.Credentials(); c != (Credentials{AuthTrailer, 7, 1<<32 | 2}) || p.Verify(key, src) != nil {
		t.Errorf("got %+v, %v, %v", c, err, p.Verify(key, src))
	}
	b[0x24+11]++
	if p.Verify(key, src) == nil {
		t.Error("a changed LLS block was accepted")
	}
}

func TestAKeyDoesNotPrintItsSecret(t *testing.T) {
	key := AuthKey{Algorithm: MD5, Secret: []byte("hunter2")}
	if s := fmt.Sprintf("%v %+v %s", key, &key, key); s != strings.TrimSpace(strings.Repeat("md5 key ", 3)) {
		t.Error(s)
	}
}
