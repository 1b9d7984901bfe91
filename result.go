package wtpm

// Status tells why a run ended.
type Status string

// Only Converged promises that the tolerance was met. With any other status
// the result is the best so far.
const (
	Converged      Status = "converged"
	TimeLimit      Status = "time_limit"
	MemoryLimit    Status = "memory_limit"
	IterationLimit Status = "iteration_limit"
	Interrupted    Status = "interrupted"
)

// Result holds the states found and an account of the run. Its JSON form is the
// output of the command line's --json.
type Result struct {
	Status Status `json:"status"`
	Method Method `json:"method"`
	// Tolerance is zero if only the gaps had one.
	Tolerance    float64 `json:"tolerance"`
	GapTolerance float64 `json:"gap_tolerance,omitempty"`
	// Source names the problem: a file, or a model and its parameters.
	Source string `json:"source"`
	// Unit is "Eh" for molecules, and empty where the problem has its own unit.
	Unit string `json:"unit,omitempty"`
	// Sector is nil for a plain matrix.
	Sector *Sector `json:"sector,omitempty"`
	// Dimension counts the determinants of the sector, in decimal: it can pass 2^64.
	Dimension string `json:"dimension"`
	// Determinants counts those that the states are expanded in.
	Determinants int64 `json:"determinants"`
	// Orbitals are those of these determinants. It is empty for a plain matrix.
	Orbitals Orbitals `json:"orbitals,omitempty"`
	// States ascend in Energy.
	States []State `json:"states"`
	// RivalsRemain tells that a lower state has not been ruled out, and a note says why. The errors do not allow for one.
	RivalsRemain bool `json:"rivals_remain"`
	// Objective describes the function that was minimised.
	Objective *Objective `json:"objective,omitempty"`
	// Iterations counts sweeps of Batch, or steps of CD and GD.
	Iterations int64 `json:"iterations"`
	// Notes are warnings and remarks that a reader of the energies should see.
	Notes   []string   `json:"notes,omitempty"`
	History []Progress `json:"history"`
	Phases  []Phase    `json:"phases,omitempty"`
	Threads int        `json:"threads"`
	Seconds float64    `json:"seconds"`
	// PeakMemory is the largest resident size of the process so far, in bytes.
	PeakMemory int64 `json:"peak_memory"`
}

// Sector describes the many-electron space that was searched.
type Sector struct {
	// Orbitals and Electrons count the correlated ones.
	Orbitals  int `json:"orbitals"`
	Electrons int `json:"electrons"`
	MS2       int `json:"ms2"`
	// Irrep is a label as written in ORBSYM, a lattice momentum, or AllIrreps.
	Irrep        string `json:"irrep"`
	Multiplicity int    `json:"multiplicity,omitempty"`
	// PointGroup is that of the settings, and IrrepName the name that Irrep has in it.
	PointGroup string `json:"point_group,omitempty"`
	IrrepName  string `json:"irrep_name,omitempty"`
	// Labels has that of each correlated orbital, where symmetry is in use.
	Labels []string `json:"labels,omitempty"`
	// Fixed tells that the states were kept to given determinants, which the result's Dimension counts.
	Fixed bool `json:"fixed,omitempty"`
	// Frozen and Active list orbitals, numbered from 1, when some are not correlated.
	Frozen []int `json:"frozen,omitempty"`
	Active []int `json:"active,omitempty"`
}

// State is one eigenstate.
type State struct {
	// Energy is the best estimate.
	Energy float64 `json:"energy"`
	// ErrorEstimate is the estimated absolute error of Energy.
	ErrorEstimate float64 `json:"error_estimate"`
	// ErrorProvisional tells that the run could not yet bound the error. ErrorEstimate is
	// then a wide guess.
	ErrorProvisional bool `json:"error_provisional"`
	// Excitation is the height of Energy above that of state 0, and ExcitationError its estimated error.
	Excitation      float64 `json:"excitation"`
	ExcitationError float64 `json:"excitation_error"`
	// Variational is the Ritz value, a strict upper bound on the exact energy.
	Variational float64 `json:"variational"`
	// PT2 is the second-order correction to Variational, where computed.
	PT2 *float64 `json:"pt2,omitempty"`
	// S2 is the expectation value of S², where it is defined.
	S2 *float64 `json:"s2,omitempty"`
	// Irrep is the state's label, where the problem has labels.
	Irrep string `json:"irrep,omitempty"`
	// Leading lists the largest components, largest first.
	Leading []Determinant `json:"leading,omitempty"`
	// Term is 2S+1 and the name of the irrep, such as 1B1, given a point group. A mixed spin is left out.
	Term string `json:"term,omitempty"`

	// Operators has the values of each of the settings' operators.
	Operators []Property `json:"operators,omitempty"`
	// OscillatorStrength is that from state 0, in the length gauge, if operators are named x, y and z.
	OscillatorStrength      *float64 `json:"oscillator_strength,omitempty"`
	OscillatorStrengthError float64  `json:"oscillator_strength_error,omitempty"`
	// Singles is the share of single excitations from state 0. It comes with the operators.
	Singles float64 `json:"singles,omitempty"`
	// Entropies has that of each correlated orbital, and MutualInformation s(p) + s(q) - s(p,q) for each pair.
	Entropies         []float64   `json:"entropies,omitempty"`
	MutualInformation [][]float64 `json:"mutual_information,omitempty"`
	// WrittenEnergy is that of the state as the wavefunction file has it, and WrittenWeight its squared norm there.
	WrittenEnergy *float64 `json:"written_energy,omitempty"`
	WrittenWeight float64  `json:"written_weight,omitempty"`
}

// Property is a one-electron operator in one state.
type Property struct {
	Name string `json:"name"`
	// Value is the expectation, extrapolated as the energy is, and Error its estimated absolute error.
	Value float64 `json:"value"`
	Error float64 `json:"error"`
	// Variational is the expectation in the state that the density matrices describe.
	Variational float64 `json:"variational"`
	// Transition is ⟨0|O|state⟩, likewise extrapolated. It is zero for state 0.
	Transition      float64 `json:"transition"`
	TransitionError float64 `json:"transition_error"`
}

// Determinant is one component of a normalised state.
type Determinant struct {
	// Occupation has one character for each correlated orbital: 2, a, b or 0.
	// For a plain matrix it is the row number, from 1.
	Occupation  string  `json:"occupation"`
	Coefficient float64 `json:"coefficient"`
	// Imaginary is the imaginary part of the coefficient for a complex matrix.
	Imaginary float64 `json:"imaginary,omitempty"`
}

// Objective gives the parameters of ½ tr(XᵀAX) + (μ/4) ‖XᵀX - W‖².
type Objective struct {
	Mu      float64   `json:"mu"`
	Weights []float64 `json:"weights"`
	// Condition is the Hessian's condition number at the minimum, from estimates
	// of the next and the largest eigenvalue. It is zero where it is unbounded.
	Condition float64 `json:"condition,omitempty"`
}

// Progress is the state of a run at one moment. Its lists have one entry a state.
type Progress struct {
	// Seconds counts from the start of the process.
	Seconds      float64   `json:"seconds"`
	Determinants int64     `json:"determinants"`
	Variational  []float64 `json:"variational"`
	// PT2, Energy and ErrorEstimate are nil between perturbative passes.
	PT2           []float64 `json:"pt2,omitempty"`
	Energy        []float64 `json:"energy,omitempty"`
	ErrorEstimate []float64 `json:"error_estimate,omitempty"`
	// SecondsLeft is the time that the tolerance is likely to take yet. It is zero where that is not known.
	SecondsLeft float64 `json:"seconds_left,omitempty"`
}

// Phase is the wall time spent on one kind of work.
type Phase struct {
	Name    string  `json:"name"`
	Seconds float64 `json:"seconds"`
}
