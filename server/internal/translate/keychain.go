package translate

import (
	"math"
	"time"

	"github.com/segue-routing/segue/engine/config"
)

var algorithms = map[string]config.Algorithm{
	"CRYPTO_NONE":   config.SimplePassword,
	"MD5":           config.KeyedMD5,
	"HMAC_SHA_1":    config.HMACSHA1,
	"HMAC_SHA_1_20": config.HMACSHA1,
	"HMAC_SHA_256":  config.HMACSHA256,
	"HMAC_SHA_384":  config.HMACSHA384,
	"HMAC_SHA_512":  config.HMACSHA512,
}

var keyVariants = map[string]config.KeyVariant{"RFC": config.VariantRFC, "FRR_8": config.VariantFRR8, "BIRD": config.VariantBIRD}

func (t *translator) authentication(c *cursor) config.Authentication {
	name := c.leaf("keychain")
	a := config.Authentication{Keys: t.keychains.one(name), KeyVariant: choose(c.leaf("key-variant"), keyVariants)}
	if name.isSet() && a.Keys == nil {
		// The engine would take that for no authentication.
		name.fail("keychain %q has no keys", name.text())
	}
	if t.scope.version == config.V2 {
		a.ExtendedSequence = c.leaf("extended-sequence").bool()
	}
	return a
}

func keychain(c *cursor) []config.Key {
	tolerance := c.leaf("tolerance")
	return each(c, "keys/key", func(c *cursor) config.Key {
		k := key(c)
		if tolerance.text() == "FOREVER" {
			k.Accept.End = time.Time{}
		}
		k.Accept = widen(k.Accept, tolerance.duration(time.Second))
		return k
	})
}

func key(c *cursor) config.Key {
	send, receive := c.at("send-lifetime"), c.at("receive-lifetime")
	k := config.Key{
		ID:        c.leaf("key-id").uint32(),
		Algorithm: choose(c.leaf("crypto-algorithm").required(), algorithms),
		Secret:    config.Secret(c.leaf("secret-key").required().text()),
		Send:      lifetime(send),
		Accept:    lifetime(receive),
	}
	if send.leaf("send-and-receive").bool() {
		if receive.isSet() {
			receive.fail("a receive-lifetime needs send-and-receive to be false in the send-lifetime")
		}
		k.Accept = k.Send
	}
	return k
}

func lifetime(c *cursor) config.Lifetime {
	return config.Lifetime{Start: instant(c.leaf("start-time")), End: instant(c.leaf("end-time"))}
}

func instant(c *cursor) time.Time {
	// Today's date in seconds, milliseconds or microseconds is in January 1970 as nanoseconds.
	const earliest = uint64(365 * 24 * time.Hour)
	ns := c.value().Uint()
	if ns == 0 {
		return time.Time{}
	}
	if ns < earliest {
		c.fail("%d is in 1970: give nanoseconds since then, not seconds", ns)
	}
	return time.Unix(0, int64(min(ns, math.MaxInt64))).UTC()
}

func widen(l config.Lifetime, by time.Duration) config.Lifetime {
	if !l.Start.IsZero() {
		l.Start = l.Start.Add(-by)
	}
	if !l.End.IsZero() {
		l.End = l.End.Add(by)
	}
	return l
}
