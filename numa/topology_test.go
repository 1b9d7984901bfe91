package numa

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/wtpm-fci/wtpm/internal/system/sysfs"
)

type tree fstest.MapFS

func (t tree) write(name string, value any) tree {
	t[name] = &fstest.MapFile{Data: fmt.Appendln(nil, value)}
	return t
}

func (t tree) core(socket int, threads ...int) {
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(threads), "[]"), " ", ",")
	for _, id := range threads {
		t.write(fmt.Sprintf("%s/cpu%d/topology/thread_siblings_list", cpuDir, id), list)
		t.write(fmt.Sprintf("%s/cpu%d/topology/physical_package_id", cpuDir, id), socket)
	}
}

// twoNodes has two sockets of four cores; the sibling of CPU i is i+8.
func twoNodes() tree {
	t := tree{}.write(cpuDir+"/online", "0-15").write(nodeDir+"/online", "0-1").
		write(nodeDir+"/has_memory", "0-1").
		write(nodeDir+"/node0/cpulist", "0-3,8-11").write(nodeDir+"/node1/cpulist", "4-7,12-15")
	for core := range 8 {
		t.core(core/4, core, core+8)
	}
	return t
}

// eightNodes has two sockets of four nodes of two cores, with adjacent siblings and
// sparse node numbers. Node 2 has no memory, and a ninth node has nothing else.
func eightNodes() tree {
	t := tree{}.write(cpuDir+"/online", "0-31").write(nodeDir+"/online", "0-3,16-19,252").
		write(nodeDir+"/has_memory", "0-1,3,16-19,252").write(nodeDir+"/node252/cpulist", "")
	for i, node := range []int{0, 1, 2, 3, 16, 17, 18, 19} {
		t.write(fmt.Sprintf("%s/node%d/cpulist", nodeDir, node), fmt.Sprintf("%d-%d", 4*i, 4*i+3))
		t.core(i/4, 4*i, 4*i+1)
		t.core(i/4, 4*i+2, 4*i+3)
	}
	return t
}

func TestPlace(t *testing.T) {
	offline := twoNodes().write(cpuDir+"/online", "0,2-4,6-12,14-15")
	for _, c := range []struct {
		name            string
		tree            tree
		allowed, policy string
		start, workers  int
		want            string
	}{
		{"two nodes", twoNodes(), "0-15", "compact", 0, 16, "0-15"},
		{"two nodes", twoNodes(), "0-15", "spread", 0, 11, "0,4,1,5,2,6,3,7,8,12,9"},
		{"default", twoNodes(), "0-15", "", 0, 2, "0,4"},
		{"late start", twoNodes(), "0-15", "compact", 6, 5, "6,7,12,13,8"},
		{"mask", twoNodes(), "2,5,10-11,13", "compact", 0, 5, "2,11,5,10,13"},
		{"offline", offline, "0-15", "compact", 0, 9, "0,2,3,9,4,6,7,8,10"},
		{"eight nodes", eightNodes(), "0-31", "compact", 0, 18, "0,2,4,6,8,10,12,14,16,18,20,22,24,26,28,30,1,3"},
		{"eight nodes", eightNodes(), "0-31", "spread", 0, 18, "0,16,4,20,8,24,12,28,2,18,6,22,10,26,14,30,1,17"},
		{"no sysfs", tree{}, "3,5-6", "spread", 0, 3, "3,5,6"},
		{"no mask", tree{}, "", "spread", 0, 1, ""},
		{"oversubscribed", twoNodes(), "0-3", "spread", 0, 5, ""},
		{"unpinned", twoNodes(), "0-15", "none", 0, 4, ""},
	} {
		got, err := readTopology(fstest.MapFS(c.tree), sysfs.ParseList(c.allowed)).place(c.policy, c.workers, c.start)
		if err != nil || !slices.Equal(got, sysfs.ParseList(c.want)) {
			t.Errorf("%s, %s: %v, %v; want %s", c.name, c.policy, got, err, c.want)
		}
	}
	if _, err := Place("scatter", 1); err == nil || !strings.Contains(err.Error(), "scatter") {
		t.Errorf("an unknown policy gave %v", err)
	}
}

func TestHomeNodes(t *testing.T) {
	cpuset := eightNodes().write("proc/self/status", "Mems_allowed:\t3000a\nMems_allowed_list:\t1,3,16-17")
	for _, c := range []struct {
		name    string
		tree    tree
		allowed string
		want    []int
	}{
		{"two nodes", twoNodes(), "0-15", []int{0, 1}},
		{"one socket", twoNodes(), "4-7", []int{1}},
		{"eight nodes", eightNodes(), "0-31", []int{0, 1, 3, 16, 17, 18, 19}},
		{"cpuset", cpuset, "0-19", []int{1, 3, 16}},
		{"no sysfs", tree{}, "0-3", nil},
	} {
		if got := readTopology(fstest.MapFS(c.tree), sysfs.ParseList(c.allowed)).homeNodes(); !slices.Equal(got, c.want) {
			t.Errorf("%s: nodes %v, want %v", c.name, got, c.want)
		}
	}
}

// Two jobs must not be held to the same few CPUs while others are free.
func TestSpreadLeavesWorkersTheirWholeNodes(t *testing.T) {
	const even, odd = "0-3,8-11", "4-7,12-15"
	for _, c := range []struct {
		name            string
		tree            tree
		allowed, policy string
		workers         int
		want            []string // repeated over the workers
	}{
		{"one node", tree{}, "0-15", "", 16, nil},
		{"one socket of two", twoNodes(), even, "spread", 8, nil},
		{"a small job", twoNodes(), "0-15", "", 3, nil},
		{"half the machine", twoNodes(), "0-15", "", 8, []string{even, odd}},
		{"a mask", twoNodes(), "0-7", "spread", 8, []string{"0-3", "4-7"}},
		{"oversubscribed", twoNodes(), "0-15", "spread", 17, nil},
		{"compact", twoNodes(), "0-15", "compact", 2, []string{"0", "1"}},
	} {
		got, err := readTopology(fstest.MapFS(c.tree), sysfs.ParseList(c.allowed)).allot(c.policy, c.workers, 0)
		var want [][]int
		for worker := 0; worker < c.workers && c.want != nil; worker++ {
			want = append(want, sysfs.ParseList(c.want[worker%len(c.want)]))
		}
		if err != nil || !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%s: %v, %v; want %v", c.name, got, err, want)
		}
	}
}
