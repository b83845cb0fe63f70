package commit

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"

	"github.com/segue-routing/segue/internal/api/configfile"
	"github.com/segue-routing/segue/server/internal/schema"
	"github.com/segue-routing/segue/server/internal/tree"
)

// MaxOperations bounds the deletes, replaces and updates of one Set.
const MaxOperations = 10_000

// operation is one delete, replace or update, checked against the schema.
type operation struct {
	kind  gnmi.UpdateResult_Operation
	given *gnmi.Path
	// paths has one, unless this is a delete with wildcards.
	paths []schema.Path
	value *tree.Node
}

func (op *operation) apply(root *tree.Node) *tree.Node {
	switch op.kind {
	case gnmi.UpdateResult_UPDATE:
		return tree.Update(root, op.paths[0], op.value)
	case gnmi.UpdateResult_REPLACE:
		return tree.Replace(root, op.paths[0], op.value)
	}
	for _, path := range op.paths {
		root = tree.Delete(root, path)
	}
	return root
}

// readOperations returns a request's operations in the order that they apply.
func readOperations(req *gnmi.SetRequest) ([]operation, error) {
	if len(req.GetUnionReplace()) > 0 {
		return nil, schema.Errorf(codes.Unimplemented, "union_replace is not supported, since there is only one origin: use replace")
	}
	if n := len(req.GetDelete()) + len(req.GetReplace()) + len(req.GetUpdate()); n > MaxOperations {
		return nil, schema.Errorf(codes.ResourceExhausted, "the request has %d operations, and the limit is %d", n, MaxOperations)
	}
	var operations []operation
	var budget configfile.Budget
	expanded := 0
	for _, path := range req.GetDelete() {
		op, err := readDelete(req.GetPrefix(), path)
		if err != nil {
			return nil, err
		}
		expanded += len(op.paths)
		if expanded > MaxOperations {
			return nil, schema.Errorf(codes.ResourceExhausted, "the wildcards make more than the limit of %d operations", MaxOperations)
		}
		operations = append(operations, op)
	}
	for i, update := range slices.Concat(req.GetReplace(), req.GetUpdate()) {
		kind := gnmi.UpdateResult_UPDATE
		if i < len(req.GetReplace()) {
			kind = gnmi.UpdateResult_REPLACE
		}
		op, err := readUpdate(kind, req.GetPrefix(), update, &budget)
		if err != nil {
			return nil, err
		}
		operations = append(operations, op)
	}
	return operations, nil
}

func readDelete(prefix, given *gnmi.Path) (operation, error) {
	paths, err := schema.ResolveForSet(prefix, given)
	if err != nil {
		return operation{}, err
	}
	op := operation{kind: gnmi.UpdateResult_DELETE, given: given}
	var refusal error
	for _, path := range paths {
		switch n := path.Node(); {
		case !n.Config:
			refusal = path.Invalid("this is state, which is read-only")
		case tree.IsKey(n):
			refusal = path.Invalid("this is a key: delete the whole entry")
		default:
			op.paths = append(op.paths, path)
		}
	}
	// A wildcard passes over what cannot be deleted.
	if op.paths == nil {
		return operation{}, refusal
	}
	return op, nil
}

func readUpdate(kind gnmi.UpdateResult_Operation, prefix *gnmi.Path, update *gnmi.Update, budget *configfile.Budget) (operation, error) {
	for _, elem := range slices.Concat(prefix.GetElem(), update.GetPath().GetElem()) {
		if name := elem.GetName(); name == "*" || name == "..." {
			return operation{}, schema.Errorf(codes.InvalidArgument, "the wildcard %s is only for delete", name)
		}
	}
	paths, err := schema.ResolveForSet(prefix, update.GetPath())
	if err != nil {
		return operation{}, err
	}
	path := paths[0]
	if !path.Node().Config {
		return operation{}, path.Invalid("this is state, which is read-only")
	}
	for i, step := range path {
		wholeList := i == len(path)-1 && step.Keys == nil
		if step.Node.Kind == schema.List && !wholeList && (step.Keys == nil || slices.ContainsFunc(step.Keys, schema.Value.IsZero)) {
			return operation{}, path[:i+1].Invalid("give every key of the list: %s", step.Node.KeyNames())
		}
	}
	document, err := readValue(path, update.GetVal(), budget)
	if err != nil {
		return operation{}, err
	}
	// §3.4.4: a replace is not a way to delete an entry, nor an update a way to delete anything.
	needsItems := len(path) > 0 && path[len(path)-1].Keys != nil
	if kind == gnmi.UpdateResult_UPDATE {
		needsItems = path.Node().Kind == schema.LeafList
	}
	if document.Kind == configfile.Null || needsItems && document.Kind != configfile.Scalar && len(document.Items) == 0 {
		return operation{}, path.Invalid("the value is empty: to remove something, use delete")
	}
	value, err := tree.Decode(path, document)
	if refusal, ok := errors.AsType[*schema.Error](err); ok && refusal.Line == 1 {
		refusal.Line = 0 // most clients send one line
	}
	return operation{kind, update.GetPath(), paths, value}, err
}

// readValue turns any of gNMI's encodings into a document, for the schema to coerce.
func readValue(path schema.Path, v *gnmi.TypedValue, budget *configfile.Budget) (configfile.Value, error) {
	scalar := func(text string) (configfile.Value, error) {
		return configfile.Value{Kind: configfile.Scalar, Text: text}, nil
	}
	switch value := v.GetValue().(type) {
	case nil:
		return configfile.Value{}, nil
	case *gnmi.TypedValue_JsonVal:
		return readJSON(path, value.JsonVal, budget)
	case *gnmi.TypedValue_JsonIetfVal:
		return readJSON(path, value.JsonIetfVal, budget)
	case *gnmi.TypedValue_StringVal:
		return scalar(value.StringVal)
	case *gnmi.TypedValue_UintVal:
		return scalar(strconv.FormatUint(value.UintVal, 10))
	case *gnmi.TypedValue_IntVal:
		return scalar(strconv.FormatInt(value.IntVal, 10))
	case *gnmi.TypedValue_DoubleVal:
		return scalar(strconv.FormatFloat(value.DoubleVal, 'f', -1, 64))
	case *gnmi.TypedValue_BoolVal:
		return scalar(strconv.FormatBool(value.BoolVal))
	case *gnmi.TypedValue_AsciiVal:
		if path.Node().IsLeaf() {
			return scalar(value.AsciiVal)
		}
	case *gnmi.TypedValue_LeaflistVal:
		list := configfile.Value{Kind: configfile.Array}
		for _, element := range value.LeaflistVal.GetElement() {
			item, err := readValue(path, element, budget)
			if err != nil {
				return configfile.Value{}, err
			}
			list.Items = append(list.Items, item)
		}
		return list, nil
	}
	return configfile.Value{}, &schema.Error{
		Code: codes.Unimplemented, Path: path.String(),
		Cause: "the value's encoding is not supported: use JSON, JSON_IETF or a scalar",
	}
}

func readJSON(path schema.Path, data []byte, budget *configfile.Budget) (configfile.Value, error) {
	document, err := budget.ParseJSON(data)
	if err == nil {
		return document, nil
	}
	if budget.Exhausted() {
		return configfile.Value{}, schema.Errorf(codes.ResourceExhausted, "the request has more than %d values", configfile.MaxValues)
	}
	// Some clients put a leaf's text in the JSON field with no quotes.
	if text := string(data); path.Node().IsLeaf() && text != "" && !strings.ContainsAny(text, `"{}[]`) {
		return configfile.Value{Kind: configfile.Scalar, Text: text}, nil
	}
	return configfile.Value{}, path.Invalid("%v", err)
}
