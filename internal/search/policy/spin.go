package policy

// Intruded reports whether the penalty on other spins is too weak for a state, given how far its S² exceeds
// the wanted one, and that of the next spin. It is if the state is mostly of a higher spin, or has more of one than
// the missing determinants explain: those would gain at least what it costs.
func Intruded(state State, excess, spacing, penalty float64) bool {
	unexplained := state.PT2 == nil || penalty*excess > -2**state.PT2
	return excess > spacing/2 || excess > 1 && unexplained
}

// StrongerPenalty returns the next to be tried, and whether there is any point in it.
func (r *Record) StrongerPenalty(penalty float64) (next float64, hopeful bool) {
	return 4 * penalty, penalty*r.Tuning.Guards.Resolution < r.EnergyScale/4
}
