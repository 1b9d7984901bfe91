package host

import (
	"bufio"
	"fmt"
	"strings"

	"github.com/wtpm-fci/wtpm/internal/system/sysfs"
)

// nodeRoom returns the memory that is free, or that the kernel would free, on the nodes to which
// a cpuset or numactl --membind confines the process. It is not ok if they leave it all nodes.
func (s system) nodeRoom() (room int64, ok bool) {
	all := sysfs.ReadList(s.root, sysfs.NodeDir+"/has_memory")
	if len(all) < 2 {
		return 0, false
	}
	nodes := sysfs.Within(sysfs.AllowedNodes(s.root), s.boundNodes())
	for _, node := range nodes {
		for _, kind := range []string{"MemFree", "Active(file)", "Inactive(file)", "SReclaimable"} {
			bytes, found := s.field(fmt.Sprintf("%s/node%d/meminfo", sysfs.NodeDir, node), fmt.Sprint("Node ", node, " ", kind))
			room, ok = room+bytes, ok || found
		}
	}
	return room, ok && len(nodes) < len(all)
}

// boundNodes returns those of a policy that forbids all others. The first mapping, the
// program's text, has the policy of the process: "00400000 bind=static:0-1 file=…".
func (s system) boundNodes() []int {
	file, err := s.root.Open("proc/self/numa_maps")
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	line, _ := bufio.NewReader(file).ReadString('\n') // for the rest the kernel would visit every page
	if words := strings.Fields(line); len(words) > 1 && strings.HasPrefix(words[1], "bind") {
		_, list, _ := strings.Cut(words[1], ":")
		return sysfs.ParseList(list)
	}
	return nil
}
