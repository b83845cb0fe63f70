package control

import (
	"cmp"
	"encoding/base64"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
)

const (
	defaultPageSize, maxPageSize = 1000, 10_000
	// maxReplyBytes keeps a message well within the 4 MiB that clients accept by default.
	maxReplyBytes = 3 << 20
	// tokenMark starts every page token, so that a stray string is not taken for one.
	tokenMark = "after "
)

type pageRequest interface {
	GetPageSize() uint32
	GetPageToken() string
}

// page returns the next of the wanted rows in order of key. A token is the last
// key sent, so a row that stays is listed once whatever changes between pages.
func page[R any, M proto.Message](r pageRequest, rows []R, key func(*R) (string, bool), message func(*R) M) ([]M, string, error) {
	token, err := base64.RawURLEncoding.DecodeString(r.GetPageToken())
	after, marked := strings.CutPrefix(string(token), tokenMark)
	if err != nil || len(token) > 0 && !marked {
		return nil, "", invalid("page_token: it is not one that this call returned")
	}
	type item struct {
		key string
		row *R
	}
	var items []item
	for i := range rows {
		if k, wanted := key(&rows[i]); wanted && k > after {
			items = append(items, item{k, &rows[i]})
		}
	}
	slices.SortFunc(items, func(a, b item) int { return strings.Compare(a.key, b.key) })

	size := int(min(cmp.Or(r.GetPageSize(), defaultPageSize), maxPageSize))
	var messages []M
	bytes := 0
	for i, it := range items {
		if i == size || bytes > maxReplyBytes {
			return messages, base64.RawURLEncoding.EncodeToString([]byte(tokenMark + items[i-1].key)), nil
		}
		messages = append(messages, message(it.row))
		bytes += proto.Size(messages[i])
	}
	return messages, "", nil
}

// matches takes an empty filter to match everything.
func matches(filter, value string) bool { return filter == "" || filter == value }
