package telemetry

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// modelArguments has yanglint load the models that Capabilities lists.
func modelArguments(t *testing.T) []string {
	upstream := os.Getenv("OC_MODELS")
	if _, err := exec.LookPath("yanglint"); err != nil || !filepath.IsAbs(upstream) {
		t.Skip("this needs yanglint, and in OC_MODELS the absolute path of the OpenConfig models")
	}
	dir := t.TempDir()
	for _, root := range []string{upstream, "../../../yang"} {
		err := filepath.WalkDir(root, func(file string, _ fs.DirEntry, err error) error {
			if filepath.Ext(file) != ".yang" {
				return err
			}
			text, err := os.ReadFile(file)
			// Upstream compares an enumeration as if it were an identity, so that no SRGB or SRLB is ever valid.
			text = bytes.ReplaceAll(text, []byte("dataplane-type = 'oc-srt:"), []byte("dataplane-type = '"))
			return errors.Join(err, os.WriteFile(filepath.Join(dir, filepath.Base(file)), text, 0o600))
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	args := []string{"--quiet", "--make-implemented"}
	for _, m := range models() {
		args = append(args, filepath.Join(dir, m.GetName()+".yang"))
	}
	return args
}

// libyang reads the models for itself, and checks types, references, when and must.
func TestLibyangAcceptsTheModelsAndWhatIsServed(t *testing.T) {
	args, dir := modelArguments(t), t.TempDir()
	byType := map[string][]string{"config": {"../../../examples/router.json"}}
	save := func(c client, name, as string, dataType gnmi.GetRequest_DataType) {
		req := edited(getOf(gnmi.Encoding_JSON_IETF, "/"), func(r *gnmi.GetRequest) { r.Type = dataType })
		file := filepath.Join(dir, name+"."+as+".json")
		if err := os.WriteFile(file, c.get(req)[0].GetUpdate()[0].GetVal().GetJsonIetfVal(), 0o600); err != nil {
			t.Fatal(err)
		}
		byType[as] = append(byType[as], file)
	}
	save(serve(t, fixture(t).sources()), "fixture", "data", gnmi.GetRequest_ALL)

	r := newRouter()
	c := serve(t, r.sources())
	examples, _ := filepath.Glob("../../../examples/*.yaml")
	for _, file := range append(examples, "../translate/testdata/everything.yaml") {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		r.configure(t, string(text))
		save(c, filepath.Base(file), "config", gnmi.GetRequest_CONFIG)
		save(c, filepath.Base(file), "data", gnmi.GetRequest_ALL)
	}
	for as, files := range byType {
		if out, err := exec.CommandContext(t.Context(), "yanglint", slices.Concat([]string{"--type", as}, args, files)...).CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
	}
}
