package host

import (
	"math"
	"path"
	"slices"
	"strings"
)

// cgroup is the directory of one control group.
type cgroup struct {
	dir string
	v2  bool
}

// cgroups returns the groups of the process that may have the controller, with all
// their visible ancestors. A host can mount both versions at once.
func (s system) cgroups(controller string) []cgroup {
	var groups []cgroup
	for line := range strings.Lines(s.text("proc/self/cgroup")) {
		// hierarchy:controllers:path, with no controllers in version 2
		parts := strings.SplitN(strings.TrimSuffix(line, "\n"), ":", 3)
		if len(parts) < 3 || parts[1] != "" && !listed(controller, parts[1]) {
			continue
		}
		v2 := parts[1] == ""
		for _, m := range s.cgroupMounts(controller, v2) {
			for _, dir := range m.lineage(parts[2]) {
				groups = append(groups, cgroup{dir, v2})
			}
		}
	}
	return groups
}

func listed(word, commaList string) bool {
	return slices.Contains(strings.Split(commaList, ","), word)
}

// mount shows the groups from top downwards at point. In a container top is often
// the container's own group.
type mount struct{ top, point string }

var unescapeMount = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

func (s system) cgroupMounts(controller string, v2 bool) []mount {
	var mounts []mount
	for line := range strings.Lines(s.text("proc/self/mountinfo")) {
		// id parent device top point options... - type source options
		before, after, _ := strings.Cut(line, " - ")
		where, what := strings.Fields(before), strings.Fields(after)
		if len(where) < 5 || len(what) < 2 {
			continue
		}
		if v2 && what[0] == "cgroup2" || !v2 && what[0] == "cgroup" && listed(controller, what[len(what)-1]) {
			mounts = append(mounts, mount{unescapeMount.Replace(where[3]), unescapeMount.Replace(where[4])})
		}
	}
	return mounts
}

// lineage returns the directories from the mount's top down to the group, or none
// if the group lies outside.
func (m mount) lineage(group string) []string {
	below, inside := strings.CutPrefix(group+"/", strings.TrimSuffix(m.top, "/")+"/")
	if !inside || strings.HasPrefix(below, "../") {
		return nil
	}
	dirs := []string{path.Join(".", m.point)}
	for name := range strings.FieldsFuncSeq(below, func(r rune) bool { return r == '/' }) {
		dirs = append(dirs, path.Join(dirs[len(dirs)-1], name))
	}
	return dirs
}

// cgroupMemory returns a group's limit and its use, less the file cache, which the
// kernel gives up before it kills.
func (s system) cgroupMemory(g cgroup) (limit, used int64, ok bool) {
	limit = math.MaxInt64
	lower := func(n int64, found bool) {
		if found {
			limit, ok = min(limit, n), true
		}
	}
	stat, prefix := g.dir+"/memory.stat", ""
	if g.v2 {
		lower(s.number(g.dir + "/memory.max"))
		lower(s.number(g.dir + "/memory.high")) // past it the group is throttled to a crawl
		used, _ = s.number(g.dir + "/memory.current")
	} else {
		lower(s.number(g.dir + "/memory.limit_in_bytes"))
		lower(s.field(stat, "hierarchical_memory_limit")) // covers ancestors out of sight
		used, _ = s.number(g.dir + "/memory.usage_in_bytes")
		prefix = "total_"
	}
	active, _ := s.field(stat, prefix+"active_file")
	inactive, _ := s.field(stat, prefix+"inactive_file")
	return limit, used - active - inactive, ok
}

// cgroupQuota returns the CPU time that a group may use in each period, or zero.
func (s system) cgroupQuota(g cgroup) (quota, period int64) {
	quotaText, periodText := s.text(g.dir+"/cpu.cfs_quota_us"), s.text(g.dir+"/cpu.cfs_period_us")
	if g.v2 {
		quotaText, periodText, _ = strings.Cut(s.text(g.dir+"/cpu.max"), " ")
	}
	quota, _ = leadingNumber(quotaText)
	period, _ = leadingNumber(periodText)
	return quota, period
}
