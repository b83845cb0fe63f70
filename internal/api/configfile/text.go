package configfile

import (
	"bytes"
	"cmp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// toUTF8 returns a file as UTF-8 with no byte-order mark and plain line ends.
func toUTF8(data []byte) ([]byte, error) {
	data, err := decodeText(data)
	return data, cmp.Or(err, checkUTF8(data))
}

func decodeText(data []byte) ([]byte, error) {
	if wide := wideEncoding(data); wide != nil {
		var err error
		data, err = wide.NewDecoder().Bytes(data)
		if err != nil || bytes.ContainsRune(data, utf8.RuneError) {
			return nil, &Error{Cause: "the file starts as UTF-16 or UTF-32 but is damaged: save it as UTF-8"}
		}
	}
	data = bytes.TrimLeft(data, byteOrderMark)
	data = bytes.TrimSuffix(data, []byte("\x1a")) // the end-of-file mark of DOS
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	return data, nil
}

// wideEncoding detects UTF-16 and UTF-32 by a byte-order mark, or else by the
// zeros round a first character that is ASCII (YAML 1.2 §5.2).
func wideEncoding(b []byte) encoding.Encoding {
	switch {
	case len(b) < 4:
		return nil
	case b[0] == 0 && b[1] == 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case b[2] == 0 && b[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case b[0] == 0 || b[0] == 0xfe && b[1] == 0xff:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case b[1] == 0 || b[0] == 0xff && b[1] == 0xfe:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}

// checkUTF8 refuses a legacy code page, since nothing says which one it is.
func checkUTF8(data []byte) error {
	if utf8.Valid(data) {
		return nil
	}
	line := 0
	for text := range bytes.Lines(data) {
		line++
		if !utf8.Valid(text) {
			break
		}
	}
	return &Error{line, "the text is not UTF-8: save it as UTF-8"}
}

// Text decodes a file of some other format as [Parse] does. It leaves bytes that
// are not UTF-8 as they are, for the caller to ignore in comments and refuse elsewhere.
func Text(data []byte) (string, error) {
	data, err := decodeText(data)
	return string(data), err
}
