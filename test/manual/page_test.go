package manual

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const docs = "../../docs"

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A session is the part of a page that runs in one lab.
type session struct {
	Name   string // PAGE/LAB
	Lab    string // a file in docs/labs, without .yaml
	Kernel string // "" for --fib none, "ip" for the host's kernel, or "qemu"
	Steps  []step
}

// A step is a command to type, a file to write or a configuration to load.
type step struct {
	Line   int
	Kind   string   // "command", "file", "config" or "frr"
	On     []string // routers: by default the lab's first
	Text   string
	Output []string // the lines that a command prints
	Fails  bool     // the command exits with an error
	Where  string   // a file's name, or a configuration's place
}

var (
	comment = regexp.MustCompile(`^<!-- ((?:lab|run|on|at|file|not run): .+|fails) -->$`)
	labName = regexp.MustCompile(`^([\w-]+)(?: (ip|qemu))?$`)
	prompt  = regexp.MustCompile(`^([\w-]*)\$ (.*)`)
)

// parse returns a page's sessions. It refuses a block that would go untested without a reason.
func parse(page, text string) ([]*session, error) {
	var sessions []*session
	marks := map[string]string{} // the comments before the next block
	lines := strings.Split(text, "\n")
	for i := 0; i < len(lines); i++ {
		var steps []step
		var err error
		at, line := i+1, strings.TrimSpace(lines[i])
		switch language, fenced := strings.CutPrefix(line, "```"); {
		case fenced:
			start := i + 1
			indent, _, _ := strings.Cut(lines[i], "`")
			for i++; i < len(lines) && lines[i] != indent+"```"; i++ {
				lines[i] = strings.TrimPrefix(lines[i], indent)
			}
			steps, err = parseBlock(language, lines[start:i], start+1, marks)
			clear(marks)
		case strings.HasPrefix(line, "<!-- lab: "):
			m := labName.FindStringSubmatch(strings.TrimSuffix(strings.TrimPrefix(line, "<!-- lab: "), " -->"))
			if m == nil {
				return nil, fmt.Errorf("%s:%d: write <!-- lab: NAME -->, with ip or qemu after the name if need be", page, at)
			}
			sessions = append(sessions, &session{Name: page + "/" + m[1], Lab: m[1], Kernel: m[2]})
		case comment.MatchString(line):
			key, value, _ := strings.Cut(comment.FindStringSubmatch(line)[1], ": ")
			if key == "run" {
				steps, err = parseBlock("console", []string{value}, at, nil)
			} else {
				marks[key] = value
			}
		}
		if err == nil && len(steps) > 0 && len(sessions) == 0 {
			err = errors.New("no <!-- lab: NAME --> comes before this block")
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", page, at, err)
		}
		if len(steps) > 0 {
			last := sessions[len(sessions)-1]
			last.Steps = append(last.Steps, steps...)
		}
	}
	return sessions, nil
}

func parseBlock(language string, lines []string, first int, marks map[string]string) ([]step, error) {
	whole := step{Line: first, On: strings.Fields(marks["on"]), Text: strings.Join(lines, "\n") + "\n"}
	switch {
	case marks["not run"] != "":
		return nil, nil
	case marks["file"] != "":
		whole.Kind, whole.Where = "file", marks["file"]
	case language == "text" && !slices.ContainsFunc(lines, prompt.MatchString): // a diagram
		return nil, nil
	case language == "yaml", language == "json":
		whole.Kind, whole.Where = "config", marks["at"]
	case language == "frr":
		whole.Kind = "frr"
	case language == "sh", language == "console":
		return parseCommands(language == "console", lines, first, marks)
	default:
		return nil, errors.New("nothing tests this block: give it a language that is run, or say why with <!-- not run: REASON -->")
	}
	return []step{whole}, nil
}

// parseCommands splits a block into commands. One goes on after a backslash or inside single quotes.
func parseCommands(prompted bool, lines []string, first int, marks map[string]string) ([]step, error) {
	var steps []step
	_, fails := marks["fails"]
	for i := 0; i < len(lines); i++ {
		s := step{Line: first + i, Kind: "command", On: strings.Fields(marks["on"]), Text: lines[i]}
		switch m := prompt.FindStringSubmatch(s.Text); {
		case strings.TrimSpace(s.Text) == "", !prompted && strings.HasPrefix(s.Text, "#"):
			continue
		case prompted && m == nil && len(steps) == 0:
			return nil, errors.New("a console block starts with a prompt, such as `r1$ `")
		case prompted && m == nil:
			last := &steps[len(steps)-1]
			last.Output = append(last.Output, s.Text)
			continue
		case prompted && m[1] != "":
			s.On, s.Text = []string{m[1]}, m[2]
		case prompted:
			s.Text = m[2]
		}
		for i+1 < len(lines) && unfinished(s.Text) {
			i++
			s.Text += "\n" + lines[i]
		}
		steps = append(steps, s)
	}
	if fails && len(steps) > 0 {
		steps[len(steps)-1].Fails = true
	}
	return steps, nil
}

func unfinished(command string) bool {
	code, _, _ := strings.Cut(command, " # ")
	return strings.HasSuffix(code, `\`) || strings.Count(code, "'")%2 == 1
}

// allSessions parses the manual.
func allSessions(t *testing.T) []*session {
	var all []*session
	for _, file := range must(filepath.Glob(docs + "/*.md")) {
		sessions, err := parse(filepath.Base(file), string(must(os.ReadFile(file))))
		if err != nil {
			t.Error(err)
		}
		all = append(all, sessions...)
	}
	return all
}

func TestEveryBlockIsRunOrSaysWhyNot(t *testing.T) {
	sessions := allSessions(t)
	if len(sessions) == 0 {
		t.Error("no page names a lab")
	}
	for _, s := range sessions {
		if _, err := os.Stat(filepath.Join(docs, "labs", s.Lab+".yaml")); err != nil {
			t.Errorf("%s: %v", s.Name, err)
		}
		for i, file := range s.Steps {
			uses := func(later step) bool { return later.Kind == "command" && strings.Contains(later.Text, file.Where) }
			if file.Kind == "file" && !slices.ContainsFunc(s.Steps[i:], uses) {
				t.Errorf("%s: line %d: no later command uses %s", s.Name, file.Line, file.Where)
			}
		}
	}
}

func TestParse(t *testing.T) {
	fences := strings.NewReplacer("~~~", "```")
	got, err := parse("p.md", fences.Replace(`<!-- lab: pair ip -->
<!-- on: r1 r2 -->
<!-- at: v3/global -->
~~~yaml
a: 1
~~~
<!-- run: r2$ true -->
<!-- fails -->
~~~console
$ echo 'a
b' # r1's
r2$ false
no
~~~
<!-- not run: it reboots -->
~~~sh
reboot
~~~`))
	want := []*session{{Name: "p.md/pair", Lab: "pair", Kernel: "ip", Steps: []step{
		{Line: 5, Kind: "config", On: []string{"r1", "r2"}, Text: "a: 1\n", Where: "v3/global"},
		{Line: 7, Kind: "command", On: []string{"r2"}, Text: "true"},
		{Line: 10, Kind: "command", On: []string{}, Text: "echo 'a\nb' # r1's"},
		{Line: 12, Kind: "command", On: []string{"r2"}, Text: "false", Output: []string{"no"}, Fails: true},
	}}}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("error %v, and (-want +got):\n%s", err, diff)
	}
	for page, complaint := range map[string]string{
		"~~~sh\nls\n~~~":                         "p.md:1: no <!-- lab",
		"<!-- lab: a -->\n~~~\nls\n~~~":          "p.md:2: nothing tests this block",
		"<!-- lab: a -->\n~~~console\nls\n~~~":   "p.md:2: a console block starts with a prompt",
		"<!-- lab: a -->\n~~~text\nr1$ ls\n~~~":  "p.md:2: nothing tests this block",
		"<!-- lab: a kvm -->\n~~~sh\nls\n~~~":    "p.md:1: write <!-- lab: NAME -->",
		"<!-- not run: -->\n~~~go\nvar a\n~~~\n": "p.md:2: nothing tests this block",
	} {
		if _, err := parse("p.md", fences.Replace(page)); err == nil || !strings.HasPrefix(err.Error(), complaint) {
			t.Errorf("%q: got %v, want %q", page, err, complaint)
		}
	}
}
