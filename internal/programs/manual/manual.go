// Package manual writes a program's manual pages and shell completions from its command definitions.
package manual

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"github.com/segue-routing/segue/internal/programs/version"
)

// Main writes under the directory that is the only argument, laid out as /usr/share is.
func Main(root *cobra.Command, section string) {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: manual SHARE")
		os.Exit(2)
	}
	if err := write(os.Args[1], root, section); err != nil {
		fmt.Fprintln(os.Stderr, "manual:", err)
		os.Exit(1)
	}
}

func write(share string, root *cobra.Command, section string) error {
	dir := func(name string) string { return filepath.Join(share, name) }
	man, bash, zsh, fish := dir("man/man"+section), dir("bash-completion/completions"), dir("zsh/vendor-completions"), dir("fish/vendor_completions.d")
	for _, d := range []string{man, bash, zsh, fish} {
		if err := os.MkdirAll(d, 0o755); err != nil {
			return err
		}
	}
	name := root.Name()
	err := errors.Join(
		root.GenBashCompletionFileV2(filepath.Join(bash, name), true),
		root.GenZshCompletionFile(filepath.Join(zsh, "_"+name)),
		root.GenFishCompletionFile(filepath.Join(fish, name+".fish"), true))
	if err != nil {
		return err
	}
	return writePages(man, root, section)
}

func writePages(dir string, cmd *cobra.Command, section string) error {
	cmd.DisableAutoGenTag = true
	var page strings.Builder
	header := &doc.GenManHeader{Section: section, Source: "Segue " + version.Version, Manual: "Segue Manual"}
	if err := doc.GenMan(cmd, header, &page); err != nil {
		return err
	}
	name := strings.ReplaceAll(cmd.CommandPath(), " ", "-") + "." + section
	if err := os.WriteFile(filepath.Join(dir, name), []byte(page.String()), 0o644); err != nil {
		return err
	}
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			if err := writePages(dir, sub, section); err != nil {
				return err
			}
		}
	}
	return nil
}
