package test

import (
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/goyang/pkg/yang"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/segue-routing/segue/internal/cli"
	"github.com/segue-routing/segue/internal/daemon"
	"github.com/segue-routing/segue/internal/gen/oc"
)

var promise = flag.Bool("promise", false, "add what is new to the lists in testdata/promises")

// What users can name must stay for good. buf breaking does the same for the protobuf API.
func TestPromisesAreKept(t *testing.T) {
	for name, list := range map[string]func(*testing.T) []string{"go": goNames, "commands": commandNames, "gnmi": gnmiLeaves} {
		t.Run(name, func(t *testing.T) {
			file := filepath.Join("testdata", "promises", name+".txt")
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			promised, today := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' }), list(t)
			for _, line := range without(promised, today) {
				t.Errorf("promised, and now gone or changed: %s", line)
			}
			added := without(today, promised)
			if *promise {
				all := slices.Compact(slices.Sorted(slices.Values(append(promised, added...))))
				if err := os.WriteFile(file, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
					t.Fatal(err)
				}
			} else if len(added) > 0 {
				t.Errorf("if these are meant to stay, run `go test ./test -run Promises -promise`:\n%s", strings.Join(added, "\n"))
			}
		})
	}
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

func commandNames(*testing.T) (names []string) {
	var walk func(*cobra.Command)
	walk = func(c *cobra.Command) {
		for _, name := range append([]string{c.Name()}, c.Aliases...) {
			names = append(names, strings.TrimSuffix(c.CommandPath(), c.Name())+name)
		}
		c.LocalFlags().VisitAll(func(f *pflag.Flag) {
			names = append(names, fmt.Sprintf("%s --%s %s", c.CommandPath(), f.Name, f.Value.Type()))
			if f.Shorthand != "" {
				names = append(names, fmt.Sprintf("%s -%s is --%s", c.CommandPath(), f.Shorthand, f.Name))
			}
		})
		for _, sub := range c.Commands() {
			if !sub.Hidden {
				walk(sub)
			}
		}
	}
	walk(cli.Command())
	walk(daemon.Command())
	return names
}

func gnmiLeaves(t *testing.T) (leaves []string) {
	schema, err := oc.Schema()
	if err != nil {
		t.Fatal(err)
	}
	var walk func(path string, e *yang.Entry)
	walk = func(path string, e *yang.Entry) {
		if e.Key != "" {
			path += "[" + e.Key + "]"
		}
		if e.Type != nil && e.Type.Kind != yang.Yleafref {
			leaves = append(leaves, fmt.Sprintf("%s %v", path, e.Type.Kind))
		}
		for name, child := range e.Dir {
			walk(path+"/"+name, child)
		}
	}
	walk("", schema.RootSchema())
	return leaves
}

func goNames(t *testing.T) (names []string) {
	for _, pkg := range []string{"engine", "engine/config", "engine/host", "engine/state", "fib", "server", "yang"} {
		files, err := filepath.Glob(filepath.Join("..", pkg, "*.go"))
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range files {
			if strings.HasSuffix(path, "_test.go") {
				continue
			}
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
			if err != nil {
				t.Fatal(err)
			}
			ast.Inspect(file, func(n ast.Node) bool {
				declared, done := exported(n)
				for _, name := range declared {
					names = append(names, pkg+"."+name)
				}
				return !done
			})
		}
	}
	return names
}

// exported describes what a declaration exports, and reports whether n is one.
func exported(n ast.Node) (names []string, ok bool) {
	switch n := n.(type) {
	case *ast.FuncDecl:
		receiver := ""
		if n.Recv != nil {
			receiver = strings.TrimPrefix(types.ExprString(n.Recv.List[0].Type), "*") + "."
		}
		if n.Name.IsExported() && (receiver == "" || token.IsExported(receiver)) {
			names = append(names, receiver+n.Name.Name+" "+typeText(n.Type))
		}
	case *ast.ValueSpec:
		for _, name := range n.Names {
			if name.IsExported() {
				names = append(names, name.Name)
			}
		}
	case *ast.TypeSpec:
		if !n.Name.IsExported() {
			break
		}
		// A struct may gain fields. An interface is one line, since a new method breaks whoever implements it.
		s, isStruct := n.Type.(*ast.StructType)
		if !isStruct {
			return []string{n.Name.Name + " " + typeText(n.Type)}, true
		}
		names = append(names, n.Name.Name+" struct")
		for _, f := range s.Fields.List {
			if len(f.Names) == 0 {
				names = append(names, n.Name.Name+" embeds "+typeText(f.Type))
			}
			for _, field := range f.Names {
				if field.IsExported() {
					names = append(names, n.Name.Name+"."+field.Name+" "+typeText(f.Type))
				}
			}
		}
	default:
		return nil, false
	}
	return names, true
}

// typeText blanks the names of parameters, which callers do not depend on.
func typeText(e ast.Expr) string {
	ast.Inspect(e, func(n ast.Node) bool {
		if f, ok := n.(*ast.FuncType); ok {
			unname(f.Params)
			unname(f.Results)
		}
		return true
	})
	return types.ExprString(e)
}

func unname(l *ast.FieldList) {
	if l == nil {
		return
	}
	var fields []*ast.Field
	for _, f := range l.List {
		fields = append(fields, slices.Repeat([]*ast.Field{{Type: f.Type}}, max(1, len(f.Names)))...)
	}
	l.List = fields
}
