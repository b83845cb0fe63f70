package test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
)

// The header of an if or a switch may declare what it tests, or set err. It does nothing else.
func TestHeadersHaveNoSideEffects(t *testing.T) {
	files, headers := token.NewFileSet(), 0
	check := func(n ast.Node) bool {
		var header ast.Stmt
		switch s := n.(type) {
		case *ast.IfStmt:
			header = s.Init
		case *ast.SwitchStmt:
			header = s.Init
		}
		if header != nil {
			headers++
			if !declaresOrSetsErr(header) {
				t.Errorf("%v: put this statement on a line of its own", files.Position(header.Pos()))
			}
		}
		return true
	}
	err := filepath.WalkDir("..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err == nil && !ast.IsGenerated(file) {
			ast.Inspect(file, check)
		}
		return err
	})
	if err != nil || headers == 0 {
		t.Fatalf("read %d headers: %v", headers, err)
	}
}

func declaresOrSetsErr(s ast.Stmt) bool {
	assignment, ok := s.(*ast.AssignStmt)
	if !ok {
		return false
	}
	name, _ := assignment.Lhs[0].(*ast.Ident)
	return assignment.Tok == token.DEFINE || len(assignment.Lhs) == 1 && name != nil && name.Name == "err"
}
