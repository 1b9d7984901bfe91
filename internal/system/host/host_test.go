package host

import (
	"bytes"
	"fmt"
	"maps"
	"runtime"
	"runtime/debug"
	"testing"
	"testing/fstest"
	"time"

	"golang.org/x/sys/unix"
)

const (
	mib = 1 << 20

	mountV2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
	mountV1 = `31 25 0:27 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw
32 25 0:28 / /sys/fs/cgroup/cpuset rw shared:9 - cgroup cgroup rw,cpuset
33 25 0:29 / /sys/fs/cgroup/cpu,cpuacct rw shared:10 - cgroup cgroup rw,cpu,cpuacct
34 25 0:30 / /sys/fs/cgroup/memory rw shared:11 - cgroup cgroup rw,memory`
)

type files map[string]any

// machine has 8000 MiB available, and the process holds 100 MiB of 1300 mapped.
func machine(layers ...files) system {
	all := files{
		"proc/meminfo":     "MemTotal:       16384000 kB\nMemFree:  1024 kB\nMemAvailable:    8192000 kB",
		statusFile:         "VmSize:\t 1331200 kB\nVmRSS:\t  102400 kB\nVmData:\t  153600 kB",
		"proc/self/limits": "Max data size    unlimited    unlimited    bytes\nMax address space    unlimited    unlimited    bytes",
	}
	for _, layer := range layers {
		maps.Copy(all, layer)
	}
	root := fstest.MapFS{}
	for name, content := range all {
		root[name] = &fstest.MapFile{Data: fmt.Appendln(nil, content)}
	}
	return newSystem(root)
}

var (
	slurmV2 = files{"proc/self/mountinfo": mountV2, "proc/self/cgroup": "0::/slurm/job_7/step_0"}
	slurmV1 = files{"proc/self/mountinfo": mountV1,
		"proc/self/cgroup": "5:cpuset:/other\n4:memory:/slurm/job_7\n3:cpu,cpuacct:/slurm/job_7\n0::/"}
)

// fourNodes has 1000, 2000, 3000 and 4000 MiB to be had, partly from caches.
func fourNodes(allowed, policy string) files {
	const dir = "sys/devices/system/node/"
	all := files{
		dir + "online": "0-3", dir + "has_memory": "0-3",
		statusFile:            "VmRSS:\t  102400 kB\nMems_allowed_list:\t" + allowed,
		"proc/self/numa_maps": "00400000 " + policy + " file=/bin/wtpm mapped=9 N0=9\n7f0000000000 bind:3 anon=1",
	}
	for node := range 4 {
		all[fmt.Sprint(dir, "node", node, "/meminfo")] = fmt.Sprintf("Node %[1]d MemTotal: 9999999 kB\nNode %[1]d MemFree: %d kB\n"+
			"Node %[1]d Active(anon): 999 kB\nNode %[1]d Active(file): 102400 kB\nNode %[1]d Inactive(file): 204800 kB", node, (1000*node+700)<<10)
	}
	return all
}

func overcommit(mode int) files {
	return files{
		"proc/sys/vm/overcommit_memory": mode, "proc/sys/vm/user_reserve_kbytes": 128 << 10, "proc/sys/vm/admin_reserve_kbytes": 8 << 10,
		"proc/meminfo": "MemAvailable: 8192000 kB\nCommitLimit: 5120000 kB\nCommitted_AS: 2048000 kB",
	}
}

func TestMemoryRoom(t *testing.T) {
	for _, c := range []struct {
		name   string
		system system
		want   int64 // MiB
	}{
		{"no /proc", newSystem(fstest.MapFS{}), 12000},
		{"no limits", machine(slurmV2), 8100},
		{"v2 limit above the machine", machine(slurmV2, files{"sys/fs/cgroup/slurm/memory.max": 9000 * mib}), 8100},
		{"v2 ancestor shared with others", machine(slurmV2, files{
			"sys/fs/cgroup/slurm/job_7/step_0/memory.max": "max",
			"sys/fs/cgroup/slurm/job_7/memory.max":        3000 * mib,
			"sys/fs/cgroup/slurm/job_7/memory.current":    100 * mib,
			"sys/fs/cgroup/slurm/memory.max":              4000 * mib,
			"sys/fs/cgroup/slurm/memory.current":          3000 * mib,
			"sys/fs/cgroup/slurm/memory.stat":             fmt.Sprintf("inactive_file %d\nactive_file %d", 500*mib, 400*mib),
		}), 2000},
		{"v2 high", machine(slurmV2, files{"sys/fs/cgroup/slurm/memory.high": 700 * mib}), 700},
		{"v2 overdrawn", machine(slurmV2, files{
			"sys/fs/cgroup/slurm/memory.high": 700 * mib, "sys/fs/cgroup/slurm/memory.current": 900 * mib,
		}), 0},
		{"v2 namespace", machine(slurmV2, files{"proc/self/cgroup": "0::/", "sys/fs/cgroup/memory.max": 512 * mib}), 512},
		{"v2 outside the namespace", machine(slurmV2, files{"proc/self/cgroup": "0::/../x", "sys/fs/cgroup/memory.max": mib}), 8100},
		{"v1", machine(slurmV1, files{
			"sys/fs/cgroup/memory/memory.limit_in_bytes":       9223372036854771712,
			"sys/fs/cgroup/memory/slurm/memory.limit_in_bytes": 2000 * mib,
			"sys/fs/cgroup/memory/slurm/memory.usage_in_bytes": 700 * mib,
			"sys/fs/cgroup/memory/slurm/memory.stat":           fmt.Sprintf("inactive_file 0\ntotal_inactive_file %d", 200*mib),
			"sys/fs/cgroup/memory/other/memory.limit_in_bytes": mib,
		}), 1600},
		{"v1 container", machine(files{
			"proc/self/mountinfo":       `40 30 0:30 /pod\134x2da /my\040cgroups ro - cgroup cgroup rw,memory`,
			"proc/self/cgroup":          `4:memory:/pod\x2da/in`,
			"my cgroups/in/memory.stat": fmt.Sprint("hierarchical_memory_limit ", 300*mib),
		}), 300},
		{"all nodes", machine(fourNodes("0-3", "default")), 8100},
		{"cpuset.mems", machine(fourNodes("0,2", "default")), 4100},
		{"membind", machine(fourNodes("0-3", "bind:1")), 2100},
		{"membind within a cpuset", machine(fourNodes("0-1", "bind=static:1-3")), 2100},
		{"a preference binds nothing", machine(fourNodes("0-3", "prefer:1")), 8100},
		{"nor does interleaving", machine(fourNodes("0-3", "interleave:0-1")), 8100},
		{"usual overcommit", machine(overcommit(0)), 8100},
		{"strict overcommit", machine(overcommit(2)), 3000 - 136 + 100},
		{"address space", machine(files{"proc/self/limits": fmt.Sprint("Max address space   ", 2000*mib, "   unlimited   bytes")}), 800},
		{"data size", machine(files{"proc/self/limits": fmt.Sprint("Max data size   ", 2000*mib, "   unlimited   bytes")}), 1950},
	} {
		if got := c.system.memoryRoom(16000*mib, 1); got != c.want*mib {
			t.Errorf("%s: %v MiB, want %d", c.name, float64(got)/mib, c.want)
		}
	}
}

func TestRanksShareTheHostButNotTheirOwnLimits(t *testing.T) {
	own := files{"proc/self/limits": fmt.Sprint("Max address space   ", 2000*mib, "   unlimited   bytes")}
	if got := machine(files{}).memoryRoom(16000*mib, 4); got != 8100/4*mib {
		t.Errorf("a quarter of 8100 MiB is %d", got/mib)
	}
	if got := machine(own).memoryRoom(16000*mib, 4); got != 800*mib {
		t.Errorf("%d MiB under a limit that leaves 800", got/mib)
	}
}

func TestCPUs(t *testing.T) {
	for _, c := range []struct {
		name   string
		system system
		want   int
	}{
		{"no cgroups", machine(), 16},
		{"v2 ancestor", machine(slurmV2, files{
			"sys/fs/cgroup/slurm/cpu.max": "250000 100000", "sys/fs/cgroup/slurm/job_7/cpu.max": "max 100000",
		}), 3},
		{"v2 fraction", machine(slurmV2, files{"sys/fs/cgroup/slurm/cpu.max": "1000 100000"}), 1},
		{"v2 above the mask", machine(slurmV2, files{"sys/fs/cgroup/slurm/cpu.max": "6400000 100000"}), 16},
		{"v1", machine(slurmV1, files{
			"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us":              -1,
			"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us":             100000,
			"sys/fs/cgroup/cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us":  200000,
			"sys/fs/cgroup/cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": 50000,
		}), 4},
	} {
		if got := c.system.cpus(16); got != c.want {
			t.Errorf("%s: %d CPUs, want %d", c.name, got, c.want)
		}
	}
}

func TestResidentFollowsTouchedPages(t *testing.T) {
	const size = 64 * mib
	before := Resident()
	mem, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		t.Fatal(err)
	}
	for i := 0; i < size; i += 4096 {
		mem[i] = 1
	}
	during := Resident()
	if err := unix.Munmap(mem); err != nil {
		t.Fatal(err)
	}
	if during < size || during > before+2*size {
		t.Errorf("touching %d bytes took the resident size from %d to %d", size, before, during)
	}
	if peak := PeakResident(); peak < during-size/4 || rusagePeak() < during-size/4 {
		t.Errorf("the peak is %d (getrusage: %d) after holding %d", peak, rusagePeak(), during)
	}
	if after := Resident(); runtime.GOOS == "linux" && after > during-size/2 {
		t.Errorf("the resident size is still %d", after)
	}
}

// As on macOS, where only the peak can be asked for.
func TestWithoutProcWhatIsFreedIsNotResident(t *testing.T) {
	const size = 64 * mib
	debug.FreeOSMemory()
	before, heap := residentBeside(nil, 0), bytes.Repeat([]byte{1}, size)
	during := residentBeside(nil, 10*size)
	runtime.KeepAlive(heap)
	debug.FreeOSMemory()
	if after := residentBeside(nil, 0); during < before+size*7/8 || during > before+2*size || after > before+size/4 {
		t.Errorf("%d bytes before, %d with %d more on the heap, and %d after", before, during, size, after)
	}
}

func TestThisMachine(t *testing.T) {
	if room := AvailableMemory(); room < 16*mib || room > physicalMemory() {
		t.Errorf("%d bytes available of %d", room, physicalMemory())
	}
	if n := CPUs(); n < 1 || n > runtime.NumCPU() {
		t.Errorf("%d CPUs", n)
	}
	if age := time.Since(Started()); age <= 0 || age > 24*time.Hour {
		t.Errorf("started %v ago", age)
	}
}

func BenchmarkResident(b *testing.B) {
	for b.Loop() {
		Resident()
	}
}
