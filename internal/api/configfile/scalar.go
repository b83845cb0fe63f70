package configfile

import (
	"fmt"
	"strconv"
	"strings"
)

// ParseUint reads decimal, hexadecimal, and whole numbers as encoders of floats write them.
func ParseUint(s string) (uint64, bool) {
	s = strings.TrimPrefix(strings.TrimSpace(s), "+")
	if digits, ok := strings.CutPrefix(strings.ToLower(s), "0x"); ok {
		n, err := strconv.ParseUint(digits, 16, 64)
		return n, err == nil
	}
	if CheckLeadingZero(s) != nil {
		return 0, false
	}
	if n, err := strconv.ParseUint(strings.TrimSuffix(s, ".0"), 10, 64); err == nil {
		return n, true
	}
	// Only with an exponent: 16.000 is sixteen thousand in much of the world.
	const exact = 1 << 53
	f, err := strconv.ParseFloat(s, 64)
	return uint64(f), err == nil && strings.ContainsAny(s, "eE") && 0 <= f && f < exact && f == float64(uint64(f))
}

// CheckLeadingZero refuses a number such as 010, which YAML 1.1 and C read as 8.
func CheckLeadingZero(text string) error {
	s := strings.TrimLeft(strings.TrimSpace(text), "+-")
	if len(s) > 1 && s[0] == '0' && '0' <= s[1] && s[1] <= '9' {
		return fmt.Errorf("%.64q could be octal or decimal: write it without the leading zero", text)
	}
	return nil
}

// ParseBool reads true, yes or on, and their opposites, in any case.
func ParseBool(s string) (value, ok bool) {
	switch strings.ToLower(strings.TrimSpace(s)) {
	case "true", "yes", "on":
		return true, true
	case "false", "no", "off":
		return false, true
	}
	return false, false
}
