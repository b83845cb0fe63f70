// Package sysctl reads and raises the kernel's numeric network settings.
package sysctl

import (
	"os"
	"path"
	"strconv"
	"strings"
)

// Setting is a path under /proc/sys/net.
type Setting string

// OfLink returns a setting of one link, or of "all".
func OfLink(protocol, link, name string) Setting {
	return Setting(protocol + "/conf/" + link + "/" + name)
}

// Links returns the names of the links that have settings for a protocol.
func Links(protocol string) (names []string) {
	entries, _ := os.ReadDir(Setting(protocol + "/conf").path()) // a kernel without the protocol has none
	for _, e := range entries {
		if e.Name() != "all" && e.Name() != "default" {
			names = append(names, e.Name())
		}
	}
	return names
}

// On returns a link's setting under the name that the link has now.
func (s Setting) On(link string) Setting {
	return Setting(path.Join(string(s), "../..", link, path.Base(string(s))))
}

// String returns the name that sysctl(8) takes, in which a link's dots are slashes.
func (s Setting) String() string {
	return "net." + strings.NewReplacer("/", ".", ".", "/").Replace(string(s))
}

func (s Setting) path() string { return "/proc/sys/net/" + string(s) }

// Get returns the setting's value.
func (s Setting) Get() (int, error) {
	text, err := os.ReadFile(s.path())
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(strings.TrimSpace(string(text)))
}

// Set changes the setting's value.
func (s Setting) Set(value int) error {
	return os.WriteFile(s.path(), []byte(strconv.Itoa(value)), 0)
}
