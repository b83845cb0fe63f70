// Package frr turns the OSPF configuration of FRR into Segue's.
//
// The reader only sorts lines into sections. Each part of the translation then
// takes from a section the lines that it can carry over. Whatever nothing has
// taken by the end is reported, so no line can be lost in silence.
package frr

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/segue-routing/segue/internal/api/configfile"
)

// A File is an integrated or per-daemon configuration, or the output of `show running-config`.
type File struct {
	Name string
	Data []byte
}

// A Result is a configuration that Segue accepts, and how it differs from FRR's.
type Result struct {
	YAML  string
	Notes []Note
}

// importer is one translation.
type importer struct {
	source
	version   match
	links     map[string]*link
	instances []*instance
	lists     map[listName]*list
	// usesLocalHost is set if the links include those of this machine.
	usesLocalHost bool

	out     *node
	notes   []Note
	failure error
}

// Import translates the files of one router.
func Import(files []File, host Host) (Result, error) {
	im := &importer{out: new(node)}
	for _, f := range files {
		if err := im.read(f); err != nil {
			return Result{}, fmt.Errorf("%s: %w", f.Name, err)
		}
	}
	im.version = im.top.last("frr version WORD")
	im.findInstances()
	if len(im.instances) == 0 {
		return Result{}, errors.New("there is no `router ospf` or `router ospf6`: give FRR's frr.conf, its ospfd.conf and ospf6d.conf, or the output of `show running-config`")
	}
	im.findLinks(host)
	im.findLists()
	for _, in := range im.instances {
		in.translate()
	}
	im.reportTheRest()
	text, err := im.out.yaml()
	if err == nil {
		_, err = configfile.Parse([]byte(text)) // for its limits on size
	}
	if err := cmp.Or(im.failure, err); err != nil {
		return Result{}, err
	}
	return Result{text, im.sortedNotes()}, nil
}

// fail gives up on a configuration of which no valid translation exists.
func (im *importer) fail(at *line, format string, args ...any) {
	im.failure = cmp.Or(im.failure, fmt.Errorf("%s: line %d: %s", at.file, at.number, fmt.Sprintf(format, args...)))
}

// The daemon's limits.
const (
	maxAreas      = 256
	maxInterfaces = 4096
	maxKeys       = 64
	maxStatements = 1024
	maxItems      = 16384
)

func (im *importer) limit(at *line, count, limit int, plural string) {
	if count > limit {
		im.fail(at, "this makes %d %s, and Segue's limit is %d", count, plural, limit)
	}
}
