// Package numa places threads on CPUs and pages on memory nodes.
//
// It reads the machine's layout from Linux's sysfs and stays within the CPUs and
// nodes that the process inherited, as from taskset, numactl or Slurm. Placement
// only affects speed: where the system lacks it the calls do nothing, and a caller
// that gets an error from the kernel should warn once and go on.
package numa

import (
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/wtpm-fci/wtpm/internal/system/sysfs"
)

// cpu is one hardware thread and its place in the machine.
type cpu struct {
	id     int
	core   int // the lowest id among the threads of its core
	node   int
	socket int
}

// topology is the part of a machine that the process may use.
type topology struct {
	cpus  []cpu // ascending in id
	nodes []int // that have memory, ascending
}

var machine = sync.OnceValue(func() topology { return readTopology(os.DirFS("/"), inherited) })

const (
	cpuDir  = "sys/devices/system/cpu"
	nodeDir = sysfs.NodeDir
)

// readTopology reads the tree at root. What it does not tell is taken to be plain:
// every CPU a core of its own, on one node.
func readTopology(root fs.FS, allowed []int) topology {
	nodeOf := map[int]int{}
	nodes := sysfs.ReadList(root, nodeDir+"/online")
	for _, node := range nodes {
		for _, id := range sysfs.ReadList(root, fmt.Sprintf("%s/node%d/cpulist", nodeDir, node)) {
			nodeOf[id] = node
		}
	}
	var t topology
	for _, id := range sysfs.Within(allowed, sysfs.ReadList(root, cpuDir+"/online")) {
		dir := fmt.Sprintf("%s/cpu%d/topology/", cpuDir, id)
		t.cpus = append(t.cpus, cpu{
			id:     id,
			core:   firstOr(sysfs.ReadList(root, dir+"thread_siblings_list"), id),
			node:   nodeOf[id],
			socket: firstOr(sysfs.ReadList(root, dir+"physical_package_id"), 0),
		})
	}
	t.nodes = sysfs.AllowedNodes(root)
	return t
}

func firstOr(list []int, otherwise int) int {
	if len(list) == 0 {
		return otherwise
	}
	return list[0]
}
