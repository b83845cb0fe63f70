package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/segue-routing/segue/cmd/segue/internal/client"
	"github.com/segue-routing/segue/cmd/segue/internal/terminal"
)

// A view is a table of state as people read it. Both show and watch are made from views.
type view struct {
	name, alias string
	description string
	// examples are what may follow the view's name on a command line.
	examples []string
	table    client.Table
	// flexible, if set, is read in its place when an algorithm is selected.
	flexible *client.Table
	// needs is a leaf without which a row is left out.
	needs string
	// router is the leaf with the ID of the router that a row is from.
	router string
	// order names the leaves to sort by.
	order   []string
	columns []column
	filters []filter
	// argument names the optional argument, and selects makes a test of it.
	argument string
	selects  func(string) (test, error)
}

type column struct {
	title string
	cell  func(*client.Row, client.Names) string
	// ticks marks what changes by itself, which watch leaves out.
	ticks bool
}

type test func(*client.Row) bool

// A filter is a flag that selects the rows with one value of a leaf.
type filter struct {
	flag, leaf, usage string
	// words are the values there are, if they are few.
	words []string
}

// addFilters gives a command the view's filters, and returns a function that makes a test of them.
func (v *view) addFilters(cmd *cobra.Command) func(args []string) (test, error) {
	values := make([]string, len(v.filters))
	for i, f := range v.filters {
		if f.words != nil {
			addChoice(cmd, &values[i], f.flag, f.usage, f.words...)
		} else {
			cmd.Flags().StringVar(&values[i], f.flag, "", f.usage)
		}
	}
	var router string
	if v.router != "" {
		cmd.Flags().StringVar(&router, "router", "", "only this `ROUTER`, by hostname or ID")
	}
	return func(args []string) (test, error) {
		tests := []test{func(r *client.Row) bool { return v.needs == "" || r.Text(v.needs) != "" }}
		if router != "" {
			tests = append(tests, func(r *client.Row) bool {
				return r.Text(v.router) == router || strings.EqualFold(r.Text("router-name"), router)
			})
		}
		for i, f := range v.filters {
			if values[i] == "" {
				continue
			}
			t, err := f.test(values[i])
			if err != nil {
				return nil, err
			}
			tests = append(tests, t)
		}
		for _, arg := range args {
			t, err := v.selects(arg)
			if err != nil {
				return nil, err
			}
			tests = append(tests, t)
		}
		return func(r *client.Row) bool { return !slices.ContainsFunc(tests, func(t test) bool { return !t(r) }) }, nil
	}
}

func (f filter) test(want string) (_ test, err error) {
	switch {
	case f.words != nil:
		return func(r *client.Row) bool { return word(r.Text(f.leaf)) == want }, nil
	case f.flag == "area":
		want, err = parseArea(want)
		return func(r *client.Row) bool { area, _, _ := strings.Cut(r.Text(f.leaf), ":"); return area == want }, err
	}
	return func(r *client.Row) bool { return r.Text(f.leaf) == want }, nil
}

// command returns the view's command under a parent, such as "show", with some name.
func (v *view) command(parent, name string) *cobra.Command {
	var examples []string
	for _, e := range append([]string{""}, v.examples...) {
		examples = append(examples, strings.TrimRight(fmt.Sprintf("  segue %s %s %s", parent, name, e), " "))
	}
	use := name
	if v.argument != "" {
		use += " [" + v.argument + "]"
	}
	cmd := command(use, v.description, strings.Join(examples, "\n"))
	if v.alias != "" && name == v.name {
		cmd.Aliases = []string{v.alias}
	}
	return cmd
}

// listCommand returns a command that prints the view once.
func (v *view) listCommand(c *connection, parent, name string) *cobra.Command {
	cmd := v.command(parent, name)
	selection := v.addFilters(cmd)
	detail := cmd.Flags().Bool("detail", false, "write every leaf of every row")
	return c.call(withJSON(cmd), func(ctx context.Context, s *session, args []string) error {
		wanted, err := selection(args)
		if err != nil {
			return err
		}
		all, names, err := v.inAlgorithm(cmd).read(ctx, s)
		if err != nil {
			return err
		}
		rows := v.selected(all, wanted)
		switch {
		case s.json:
			return writeRows(s.Printer, rows)
		case len(rows) == 0 && len(all) > 0:
			s.Linef("None of the %s match.", v.noun())
		case len(rows) == 0:
			s.Linef("There are no %s.", v.noun())
		case *detail:
			writeDetails(s.Printer, rows)
		default:
			v.writeTable(s.Printer, rows, names)
		}
		return nil
	})
}

func (v *view) noun() string {
	return cmp.Or(map[string]string{"database": "LSAs", "sids": "SIDs", "bfd": "BFD sessions", "steering": "steered prefixes"}[v.name], v.name)
}

// inAlgorithm returns the view with the table that --algorithm selects.
func (v *view) inAlgorithm(cmd *cobra.Command) *view {
	if v.flexible == nil || !cmd.Flags().Changed(byAlgorithm.flag) {
		return v
	}
	in := *v
	in.table = *v.flexible
	return &in
}

func (v *view) read(ctx context.Context, s *session) ([]*client.Row, client.Names, error) {
	rows, err := s.Read(ctx, v.table)
	if err != nil || v.router == "" {
		return rows, nil, err
	}
	names, err := s.Names(ctx)
	for _, r := range rows {
		v.addName(r, names)
	}
	return rows, names, err
}

func (v *view) addName(r *client.Row, names client.Names) {
	r.SetText("router-name", names[r.Text(v.router)])
}

// selected returns the wanted rows, in order.
func (v *view) selected(all []*client.Row, wanted test) []*client.Row {
	type keyed struct {
		key string
		row *client.Row
	}
	var chosen []keyed
	var key []byte
	for i, r := range all {
		if wanted(r) {
			key = key[:0]
			for _, leaf := range v.order {
				key = append(appendSortKey(key, r.Text(leaf)), 0)
			}
			chosen = append(chosen, keyed{string(binary.BigEndian.AppendUint32(key, uint32(i))), r}) // ties keep their order
		}
	}
	slices.SortFunc(chosen, func(a, b keyed) int { return strings.Compare(a.key, b.key) })
	return each(chosen, func(c keyed) *client.Row { return c.row })
}

// appendSortKey orders addresses and prefixes by value, and other text as people would: eth2 before eth10.
func appendSortKey(key []byte, text string) []byte {
	stem := strings.TrimRight(text, "0123456789")
	if address, length, _ := strings.Cut(text, "/"); strings.ContainsAny(address, ".:") {
		if a, err := netip.ParseAddr(address); err == nil {
			key = append(append(key, '1', byte(a.BitLen())), a.AsSlice()...)
			stem, text = "", length
		}
	}
	const zeros = "00000000000000000000"
	number := text[len(stem):]
	return append(append(append(key, stem...), zeros[min(len(number), len(zeros)):]...), number...)
}

func compareText(a, b string) int { return bytes.Compare(appendSortKey(nil, a), appendSortKey(nil, b)) }

func (v *view) writeTable(p *terminal.Printer, rows []*client.Row, names client.Names) {
	cells := func(r *client.Row) []string {
		return each(v.columns, func(c column) string { return c.cell(r, names) })
	}
	p.Table(each(v.columns, func(c column) string { return c.title }), each(rows, cells))
}

// writeFields writes a name and a value on each line, and leaves out those with no value.
func writeFields(p *terminal.Printer, fields [][]string) {
	p.Table(nil, slices.DeleteFunc(fields, func(field []string) bool { return field[1] == "" }))
}

// writeRows writes a JSON array with a row on each line, which suits both jq and grep.
func writeRows(p *terminal.Printer, rows []*client.Row) error {
	p.Linef("[")
	for i, r := range rows {
		text, err := r.MarshalJSON()
		if err != nil {
			return err
		}
		if i < len(rows)-1 {
			text = append(text, ',')
		}
		p.Linef("  %s", text)
	}
	p.Linef("]")
	return nil
}

func writeDetails(p *terminal.Printer, rows []*client.Row) {
	for i, r := range rows {
		if i > 0 {
			p.Linef("")
		}
		p.Table(nil, each(r.Leaves, func(l client.Leaf) []string { return []string{l.Name, strings.Join(l.Values, ", ")} }))
		writeLists(p, r, "")
	}
}

func writeLists(p *terminal.Printer, r *client.Row, indent string) {
	for _, list := range r.Lists {
		p.Linef("%s%s:", indent, list.Name)
		for _, entry := range list.Rows {
			var parts []string
			for _, l := range entry.Leaves {
				if l.Name != "position" {
					parts = append(parts, l.Name+" "+strings.Join(l.Values, ","))
				}
			}
			p.Linef("%s  - %s", indent, strings.Join(parts, ", "))
			writeLists(p, entry, indent+"    ")
		}
	}
}
