package frr

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/segue-routing/segue/internal/common/printable"
)

// FRR cuts longer secrets to these lengths.
const (
	maxPasswordLength = 8
	maxMD5KeyLength   = 16
)

const shaAlgorithms = "hmac-sha-1|hmac-sha-256|hmac-sha-384|hmac-sha-512"

// A key is an entry of a keychain.
type key struct {
	id                int
	algorithm, secret string
	send, accept      lifetime
}

// A lifetime is open at an end that is zero.
type lifetime struct{ start, end time.Time }

func (in *instance) areaAuthentication(id string) match {
	if in.ipv6 {
		return match{}
	}
	return latest(in.areaSection(id).find("area AREA authentication", "message-digest")...)
}

// interfaceAuthentication returns false if FRR authenticates on the link, and Segue cannot do the same.
func (in *instance) interfaceAuthentication(l *link, area string, out *node) bool {
	const madePassive = "so that it does not run unauthenticated, %s is made passive"
	asked := latest(l.find(in.command("authentication ..."))...)
	if !asked.found() {
		asked = in.areaAuthentication(area)
	}
	chain := l.last(in.command("authentication key-chain|keychain WORD"))
	var secured bool
	switch {
	case chain.found() && chain.line == asked.line:
		secured = in.useKeychain(out, chain.args[1], in.keyChain(chain))
	case in.ipv6:
		m := l.last(in.command("authentication key-id (1-65535) hash-algo " + shaAlgorithms + " key WORD"))
		secured = !asked.found() || m.found() && in.useKeychain(out, l.name+"-v3", []key{{id: m.int(0), algorithm: m.args[1], secret: m.args[2]}})
	default:
		mode := l.last(in.command("authentication"), "message-digest", "null")
		if !mode.found() {
			mode = in.areaAuthentication(area)
		}
		password, digestKeys := l.last(in.command("authentication-key WORD")), l.take(in.command("message-digest-key (1-255) md5 WORD"))
		secured = mode.line == asked.line && in.sharedKeys(l.name, mode, password, digestKeys, out)
	}
	if !secured && !in.isPassive(l) {
		in.lose(asked.line, "there is no key that Segue can use: "+madePassive, l.name)
	}
	if asked.found() {
		asked.taken = true
	}
	return secured
}

// sharedKeys carries over the password or MD5 keys of an interface or a virtual link, whichever the mode asks for.
func (in *instance) sharedKeys(name string, mode, password match, digestKeys []match, out *node) bool {
	usesDigest := mode.has("message-digest")
	usesPassword := mode.found() && !usesDigest && !mode.has("null")
	var keys []key
	for _, m := range digestKeys {
		switch {
		case !usesDigest:
			in.remark(m.line, "the key is left out, since FRR does not use it without `authentication message-digest`")
		case slices.ContainsFunc(keys, func(k key) bool { return k.id == m.int(0) }):
			in.lose(m.line, "there is already a key with this ID")
		default:
			keys = append(keys, key{id: m.int(0), algorithm: "md5", secret: m.args[1]})
		}
	}
	// FRR signs with the key that was given last, and Segue with the one whose lifetime began last.
	if len(keys) > 1 && slices.ContainsFunc(keys, func(k key) bool { return k.id > keys[len(keys)-1].id }) {
		keys[len(keys)-1].send.start = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	switch {
	case password.found() && usesPassword:
		keys = []key{{id: 1, algorithm: "crypto-none", secret: password.args[0]}}
	case password.found():
		in.remark(password.line, "the password is left out, since FRR does not use it without plain `authentication`")
	}
	return !usesDigest && !usesPassword || in.useKeychain(out, name, keys)
}

// useKeychain defines a keychain for an interface or a virtual link. It returns false if there is no key, or one cannot be written.
func (in *instance) useKeychain(out *node, name string, keys []key) bool {
	in.limit(in.header.line, len(keys), maxKeys, "keys for one link")
	chain := new(node)
	for _, k := range keys {
		if limit := map[string]int{"crypto-none": maxPasswordLength, "md5": maxMD5KeyLength}[k.algorithm]; limit > 0 {
			k.secret = k.secret[:min(len(k.secret), limit)]
		}
		if !printable.Is(k.secret) || len(k.secret) > maxWordLength || k.secret == "(secret)" {
			return false
		}
		entry := chain.entry("keys/key", "key-id", fmt.Sprint(k.id))
		entry.set("key-id", integer(k.id))
		entry.set("config/crypto-algorithm", text(strings.ToUpper(strings.ReplaceAll(k.algorithm, "-", "_"))))
		entry.set("config/secret-key", text(k.secret))
		k.send.write(entry.at("send-lifetime/config"))
		if k.accept != k.send {
			entry.set("send-lifetime/config/send-and-receive", boolean(false))
			k.accept.write(entry.at("receive-lifetime/config"))
		}
	}
	if len(keys) == 0 {
		return false
	}
	out.set("authentication/config/keychain", text(in.out.define("keychains/keychain", name, chain)))
	if in.ipv6 && in.releaseBefore(9, 1) {
		out.set("authentication/config/key-variant", text("FRR_8"))
	}
	return true
}

func (l lifetime) write(out *node) {
	if !l.start.IsZero() {
		out.set("start-time", integer(int(l.start.UnixNano())))
	}
	if !l.end.IsZero() {
		out.set("end-time", integer(int(l.end.UnixNano())))
	}
}

// keyChain returns the usable keys of the chain that a command names.
func (in *instance) keyChain(use match) (keys []key) {
	algorithms, maxID := "md5|"+shaAlgorithms, 255
	if in.ipv6 {
		algorithms, maxID = shaAlgorithms, 65535
	}
	for _, chain := range in.sectionsOf(keyChainSection) {
		if chain.header.args[0] != use.args[1] || chain.header.file != use.file {
			continue
		}
		chain.used = true
		for _, s := range chain.children {
			s.used = true
			id, secret, algorithm := s.header.int(0), s.last("key-string WORD ..."), s.last("cryptographic-algorithm "+algorithms)
			send, sendOK := in.lifetime(s.last("send-lifetime ..."))
			accept, acceptOK := in.lifetime(s.last("accept-lifetime ..."))
			repeated := slices.ContainsFunc(keys, func(k key) bool { return k.id == id })
			if !secret.found() || !algorithm.found() || id > maxID || repeated || !sendOK || !acceptOK {
				in.lose(s.header.line, "for OSPF%s a key needs its own ID up to %d, a key-string, valid lifetimes and one of %s", in.name, maxID, algorithms)
				continue
			}
			keys = append(keys, key{id, algorithm.args[0], strings.Join(secret.words[1:], " "), send, accept})
		}
		if len(keys) > 1 {
			in.remark(chain.header.line, "of the keys that are valid at one time, Segue signs with the one that began last, or else has the highest ID")
		}
	}
	return keys
}

// lifetime reads "START END", "START duration SECONDS" or "START infinite". FRR's times are local.
func (in *instance) lifetime(m match) (l lifetime, ok bool) {
	const timeWords = 4
	if !m.found() {
		return l, true
	}
	words := m.words[1:]
	l.start, ok = parseTime(words[:min(len(words), timeWords)])
	if !ok {
		in.lose(m.line, "the start is not a time such as 00:00:00 1 January 2030")
		return l, false
	}
	end := &line{words: words[timeWords:]}
	if duration, ok := compile("duration (1-2147483646)").match(end); ok {
		l.end = l.start.Add(time.Duration(duration.int(0)) * time.Second)
	} else if !compile("infinite").matches(end) {
		l.end, ok = parseTime(end.words)
		if !ok || !l.end.After(l.start) {
			in.lose(m.line, "the end is not a time after the start")
			return l, false
		}
	}
	return l, true
}

func parseTime(words []string) (time.Time, bool) {
	for _, layout := range []string{"15:04:05 2 Jan 2006", "15:04:05 Jan 2 2006", "15:04:05 2 January 2006", "15:04:05 January 2 2006"} {
		if t, err := time.ParseInLocation(layout, strings.Join(words, " "), time.Local); err == nil {
			return t, t.Year() >= 1993 && t.Year() <= 2035 // as FRR requires
		}
	}
	return time.Time{}, false
}
