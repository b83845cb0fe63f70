package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// processes are those of one daemon: for FRR, zebra as well as the protocol's.
type processes []int

// cpu returns the processor time that they have used, in user and kernel mode.
func (p processes) cpu() (time.Duration, error) {
	var total time.Duration
	for _, pid := range p {
		var t unix.Timespec
		clock := int32(^pid<<3 | 2) // as clock_getcpuclockid(3) makes it
		if err := unix.ClockGettime(clock, &t); err != nil {
			return 0, fmt.Errorf("process %d: %w", pid, err)
		}
		total += time.Duration(t.Nano())
	}
	return total, nil
}

// peakMemory returns the sum of their largest resident sizes, in bytes.
func (p processes) peakMemory() (int, error) {
	total := 0
	for _, pid := range p {
		kB, err := strconv.Atoi(strings.TrimSuffix(procField(fmt.Sprintf("/proc/%d/status", pid), "VmHWM"), " kB"))
		if err != nil {
			return 0, fmt.Errorf("the peak memory of process %d: %w", pid, err)
		}
		total += kB << 10
	}
	return total, nil
}

// procField returns the value of the first "name: value" line of a file, if there is one.
func procField(path, name string) string {
	data, _ := os.ReadFile(path)
	for line := range strings.Lines(string(data)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
