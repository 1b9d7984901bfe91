// Package sysfs reads Linux's lists of CPUs and memory nodes below a root.
package sysfs

import (
	"io/fs"
	"slices"
	"strconv"
	"strings"
)

// NodeDir describes the memory nodes.
const NodeDir = "sys/devices/system/node"

// AllowedNodes returns those from which the process's cpuset lets it take memory.
func AllowedNodes(root fs.FS) []int {
	nodes := Within(ReadList(root, NodeDir+"/online"), ReadList(root, NodeDir+"/has_memory"))
	status, _ := fs.ReadFile(root, "proc/self/status")
	for line := range strings.Lines(string(status)) {
		if list, ok := strings.CutPrefix(line, "Mems_allowed_list:"); ok {
			return Within(nodes, ParseList(list))
		}
	}
	return nodes
}

// Within returns the members of list that are in limit. An empty limit is none.
func Within(list, limit []int) []int {
	return slices.DeleteFunc(slices.Clone(list), func(i int) bool {
		return len(limit) > 0 && !slices.Contains(limit, i)
	})
}

// ReadList returns nil for a missing file.
func ReadList(root fs.FS, name string) []int {
	text, _ := fs.ReadFile(root, name)
	return ParseList(string(text))
}

// ParseList expands the kernel's "0-3,8,10-11". It returns nil for anything else.
func ParseList(text string) []int {
	var list []int
	for span := range strings.SplitSeq(strings.TrimSpace(text), ",") {
		from, to, isRange := strings.Cut(span, "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.ParseUint(from, 10, 16)
		last, errLast := strconv.ParseUint(to, 10, 16)
		if errFirst != nil || errLast != nil {
			return nil
		}
		for i := first; i <= last; i++ {
			list = append(list, int(i))
		}
	}
	return list
}
