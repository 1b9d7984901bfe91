package ranks

import (
	"fmt"
	"math"
	"slices"
)

// Least returns the smallest value that any rank gives.
func (t *Team) Least(value int64) int64 {
	for _, other := range t.meet(topicNumber, uint64(value)) {
		value = min(value, int64(other))
	}
	return value
}

// All reports whether a condition holds on every rank.
func (t *Team) All(condition bool) bool {
	var doubt uint64
	if !condition {
		doubt = 1
	}
	return !slices.Contains(t.meet(topicNumber, doubt), 1) && condition
}

// Leaders returns the value that the leader gives.
func (t *Team) Leaders(value float64) float64 {
	if values := t.meet(topicNumber, math.Float64bits(value)); values != nil {
		return math.Float64frombits(values[0])
	}
	return value
}

// Match waits for all ranks, and makes the team fail unless they describe something alike.
func (t *Team) Match(what, description string) {
	texts := t.tell(description)
	if other := slices.IndexFunc(texts, func(text string) bool { return text != texts[0] }); other >= 0 {
		t.together, t.verdict = false, reason{failed, fmt.Sprintf("rank %d does not have the same %s as rank 0", other, what)}
		t.cancel()
	}
}
