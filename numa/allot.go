package numa

import "slices"

// With fewer workers than this for each node, one more on some nodes than on others is
// too uneven a load to be fixed there.
const fewestPerNode = 4

// Allot returns the CPUs on which each worker may run, or nil to leave all to the kernel.
//
// Under "compact" that is its one CPU of [Place]. Under "spread" it is the whole memory node
// of that CPU: the worker stays near its pages, and the kernel can still keep it apart from
// other jobs. So "spread" confines nothing on one node, and no job with few workers.
func Allot(policy string, workers int) ([][]int, error) {
	return machine().allot(policy, workers, currentCPU())
}

func (t topology) allot(policy string, workers, start int) ([][]int, error) {
	places, err := t.place(policy, workers, start)
	nodeOf, cpusOf := map[int]int{}, map[int][]int{}
	for _, c := range t.cpus {
		nodeOf[c.id], cpusOf[c.node] = c.node, append(cpusOf[c.node], c.id)
	}
	var sets [][]int
	for _, cpu := range places {
		if policy == "compact" {
			sets = append(sets, []int{cpu})
		} else if len(cpusOf) > 1 && workers >= fewestPerNode*len(cpusOf) {
			sets = append(sets, cpusOf[nodeOf[cpu]])
		}
	}
	return sets, err
}

// Nodes numbers the memory nodes of the sets from Allot, from 0 in the order met.
func Nodes(sets [][]int) []int { return machine().nodesOf(sets) }

func (t topology) nodesOf(sets [][]int) (nodes []int) {
	met := ranking{}
	for _, set := range sets {
		if i := slices.IndexFunc(t.cpus, func(c cpu) bool { return c.id == set[0] }); i >= 0 {
			nodes = append(nodes, met.rank(0, t.cpus[i].node))
		}
	}
	return nodes
}
