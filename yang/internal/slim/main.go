// Slim filters ygot's gzipped schema, from standard input to standard output.
//
// It drops what the daemon would parse at each start and never use: indentation,
// and the source statements that carry the OpenConfig models' own prose.
package main

import (
	"compress/gzip"
	"encoding/json"
	"log"
	"os"
)

func main() {
	if err := run(); err != nil {
		log.Fatal("slim: ", err)
	}
}

func run() error {
	in, err := gzip.NewReader(os.Stdin)
	if err != nil {
		return err
	}
	decoder := json.NewDecoder(in)
	decoder.UseNumber()
	var root map[string]any
	if err := decoder.Decode(&root); err != nil {
		return err
	}
	slim(root)
	out := gzip.NewWriter(os.Stdout)
	if err := json.NewEncoder(out).Encode(root); err != nil {
		return err
	}
	return out.Close()
}

// slim works on the JSON of a yang.Entry.
func slim(entry map[string]any) {
	for _, field := range []string{"Description", "extra-unstable", "Exts", "Identities", "Augmented", "Augments", "Uses"} {
		delete(entry, field)
	}
	if prefix, ok := entry["Prefix"].(map[string]any); ok {
		delete(prefix, "Source")
	}
	children, _ := entry["Dir"].(map[string]any)
	for _, child := range children {
		if child, ok := child.(map[string]any); ok {
			slim(child)
		}
	}
}
