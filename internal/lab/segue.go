package lab

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
)

// segue drives segued.
type segue struct{ *Router }

// StateDir returns a Segue router's state directory.
func (r *Router) StateDir() string { return filepath.Join(r.Dir(), "state") }

// Socket returns the path of the Unix socket on which a Segue router serves gRPC.
func (r *Router) Socket() string { return filepath.Join(r.StateDir(), "segued.sock") }

// ConfigFile returns the path of the file that a Segue router starts from.
func (r *Router) ConfigFile() string { return filepath.Join(r.Dir(), segueConfigFile) }

const segueConfigFile = "segue.json"

func (segue) enter() []string { return nil }

func (s segue) programs() []program {
	path := s.lab.options.Segued
	if path == "" {
		path = Binary("segued")
	}
	args := []string{"--state-dir", s.StateDir()}
	if !s.lab.options.Unconfigured {
		args = append(args, "--config", s.ConfigFile())
	}
	return []program{{name: "segued", path: path, args: append(args, s.Args...), socket: s.Socket()}}
}

func (s segue) files() (map[string]string, error) {
	root, err := s.openConfig()
	if err != nil {
		return nil, err
	}
	data, err := json.MarshalIndent(root, "", "  ")
	return map[string]string{segueConfigFile: string(data) + "\n"}, err
}

// Binary returns the path of segued or segue: in $SEGUE_BIN, or else beside the
// running program, or else in $PATH.
func Binary(name string) string {
	if dir := os.Getenv("SEGUE_BIN"); dir != "" {
		return filepath.Join(dir, name)
	}
	if self, err := os.Executable(); err == nil {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), name)); err == nil {
			return path
		}
	}
	if path, err := exec.LookPath(name); err == nil {
		return path
	}
	return name
}
