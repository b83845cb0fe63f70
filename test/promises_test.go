package test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/segue-routing/segue/internal/programs/promise"
)

func TestPromisesAreKept(t *testing.T) { promise.Hold(t, "go", goNames(t)) }

func goNames(t *testing.T) (names []string) {
	for _, pkg := range []string{"engine", "engine/config", "engine/host", "engine/query", "engine/state", "fib", "server", "yang"} {
		files, err := filepath.Glob(filepath.Join("..", pkg, "*.go"))
		if err != nil {
			t.Fatal(err)
		}
		if pkg == "engine/config" {
			files = append(files, "../internal/protocol/ident/ident.go") // what its aliases stand for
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
		if !n.Name.IsExported() || n.Assign.IsValid() {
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
