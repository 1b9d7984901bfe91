package wtpm

import (
	"cmp"
	"time"
)

// Method names a solver.
//
// The stopping rules of CD and GD bound no error, so Batch runs first, as their check.
// Their State.Energy is their own Ritz value, and its error is the distance to the
// check's energy plus the check's error. They take no Multiplicity and no checkpoints.
type Method string

const (
	// Batch is parallel block coordinate descent with an error estimate.
	Batch Method = "batch"
	// CD is the paper's Algorithm 1: one coordinate a step, on one thread.
	CD Method = "cd"
	// GD is gradient descent on dense vectors.
	GD Method = "gd"
)

// Orbitals names a kind of orbitals. All are combinations of the problem's correlated ones
// within each irrep, so they change no energy, but only how many determinants it takes.
type Orbitals string

const (
	// OrbitalsAuto selects whichever pay. It is never that of a result.
	OrbitalsAuto Orbitals = "auto"
	// OrbitalsFile are the problem's own.
	OrbitalsFile Orbitals = "file"
	// OrbitalsNatural diagonalise the mean density matrix of a rough solution.
	OrbitalsNatural Orbitals = "natural"
	// OrbitalsOptimised minimise the energy of the states on a few thousand determinants.
	OrbitalsOptimised Orbitals = "optimised"
	// OrbitalsLocalised keep electrons apart, which suits coupled open shells.
	OrbitalsLocalised Orbitals = "localised"
)

// Space names a way in which Batch stores the states.
type Space string

const (
	// SpaceAuto chooses for each sector. It goes from sparse to dense if that turns out cheaper,
	// and the memory cap allows it.
	SpaceAuto Space = "auto"
	// SpaceSparse holds selected determinants, and estimates the energy of the others.
	SpaceSparse Space = "sparse"
	// SpaceDense holds every determinant of the sector.
	SpaceDense Space = "dense"
)

// AllIrreps, as Settings.Irrep, asks for the lowest states of every irrep.
const AllIrreps = "all"

// Settings says which states are wanted and what may be spent on them. The zero
// value asks for the ground state of the problem's own sector to 1e-4.
type Settings struct {
	// States is the number of lowest states. Zero selects 1.
	States int
	// Tolerance is the wanted absolute error of every State.Energy. Zero selects 1e-4.
	Tolerance float64
	// GapTolerance is that of every State.Excitation. If it is set, a Tolerance of zero selects none.
	GapTolerance float64
	// Variational leaves the perturbative correction and the extrapolation out
	// of State.Energy, so that Tolerance binds the upper bound itself.
	Variational bool

	// MS2 is N(alpha) - N(beta). Nil selects the problem's.
	MS2 *int
	// Irrep is a label as written in ORBSYM, its name in PointGroup, or AllIrreps. Empty selects the problem's.
	Irrep string
	// PointGroup, such as "C2v", names the labels. It is D2h or one of its subgroups.
	PointGroup string
	// Convention says whose numbers the labels are: "molpro" or "pyscf". Empty selects
	// the one that the integrals obey, with a note if they obey both and it matters.
	Convention string
	// Multiplicity keeps only states with this 2S+1. Zero keeps all.
	Multiplicity int
	// Frozen is the number of lowest orbitals that stay doubly occupied.
	Frozen int
	// Active lists the correlated orbitals, numbered from 1. Of the others, those
	// occupied in the reference are frozen and the rest dropped. Nil selects all.
	Active []int

	// Determinants names a text file that lists those which the states may have, as Wavefunction does. The
	// errors are then those of that space, and PT2 is added unless Variational is set. The list gives MS2
	// and the irreps, unless those are set.
	Determinants string
	// Grow has the Determinants join a usual search in place of that.
	Grow bool

	// Method is the solver. Empty selects Batch.
	Method Method
	// Space is the kind of space in which Batch works. Empty selects SpaceAuto.
	Space Space
	// Paper holds the settings of CD and GD. Batch takes only its MaxIterations.
	Paper PaperSettings
	// StartSize is the number of determinants diagonalised for the start. Zero
	// selects a few hundred for Batch, and for CD and GD the unit vectors of the
	// lowest diagonal elements.
	StartSize int
	// Start lists determinants that join the start space, and get a search of their own for a
	// state that they may lead. They are in the notation of Determinant.Occupation.
	Start []string
	// StartFrom names a checkpoint whose states start this run. Its integrals may
	// differ, as long as orbitals, electrons and symmetry have the same shape.
	StartFrom string
	// Orbitals are those in which Batch solves. Empty selects OrbitalsAuto. Leading
	// determinants and density matrices are reported in the problem's orbitals either way.
	Orbitals Orbitals
	// FileOrbitals is short for OrbitalsFile.
	FileOrbitals bool

	// Threads is the number of workers. Zero selects the CPUs the process may use, up to
	// GOMAXPROCS. More workers than that take turns, and a note says so.
	Threads int
	// Pinning places the workers: "compact", "spread" or "none". Empty selects "spread",
	// which is safe beside other jobs: it keeps a worker on its memory node, not on one CPU.
	Pinning string
	// MaxMemory caps the resident memory of the process, in bytes. Zero selects
	// most of what the machine or the cgroup allows.
	MaxMemory int64
	// MaxTime caps the wall time of Solve. Zero selects no cap.
	MaxTime time.Duration

	// Checkpoint names a restart file that is written periodically and at the end.
	Checkpoint string
	// CheckpointEvery is the time between checkpoints. Zero selects 15 minutes.
	CheckpointEvery time.Duration
	// CheckpointNow makes the solver write a checkpoint, and go on, on each receive.
	CheckpointNow <-chan struct{}
	// Resume names a checkpoint of the same Hamiltonian and sector to go on from.
	Resume string

	// Properties names a directory for density matrices and natural orbitals as
	// .npy files. Empty selects none.
	Properties string
	// TwoParticle adds the two-particle density matrices to Properties.
	TwoParticle bool
	// ThreeParticle adds the spin-summed three-particle density matrices to Properties.
	ThreeParticle bool
	// Wavefunction names a text file for the determinants and coefficients.
	// With it OrbitalsAuto keeps the problem's orbitals. Empty selects none.
	Wavefunction string
	// WavefunctionCut leaves out configurations whose every coefficient is smaller, and projects the
	// others onto each state's spin. Zero selects the states as they are.
	WavefunctionCut float64
	// WavefunctionForDice writes Dice's dets.bin in place of text, a file for each state.
	WavefunctionForDice bool
	// Operators names a file of one-electron operators, whose values State.Operators then has.
	Operators string
	// Entropies asks for State.Entropies and State.MutualInformation. With it OrbitalsAuto keeps the problem's orbitals.
	Entropies bool
	// WriteRotation names a .npy file for the orbitals that were used, as columns over the
	// problem's correlated ones. WriteFCIDUMP names a file for the integrals over them.
	WriteRotation, WriteFCIDUMP string
	// KeepLabels has that file number the irreps as the problem does. Else they are Molpro's, from 1.
	KeepLabels bool

	// Progress, if not nil, receives each entry of Result.History as it is made.
	Progress func(Progress)
	// Note, if not nil, receives each entry of Result.Notes as it is made.
	Note func(string)
}

// PaperSettings holds the parameters that Gao, Li and Shen name.
type PaperSettings struct {
	// Mu is the penalty parameter μ. Zero selects 1.
	Mu float64
	// WeightRule chooses W: "even", "gap" or "random". Empty selects "even".
	WeightRule string
	// Weights gives the diagonal of W outright, and overrides WeightRule. It must
	// have one entry a state, and w_1 > w_2 > … > w_p > λ_p/μ.
	Weights []float64
	// Seed seeds the random weights.
	Seed uint64
	// Epsilon is CD's compression threshold for Y = AX. Zero selects one from
	// Tolerance, and lowers it whenever progress is slow.
	Epsilon float64
	// StepRule is GD's step: "bb", "exact" or "fixed". Empty selects "bb".
	StepRule string
	// Step is the length of GD's fixed step.
	Step float64
	// MaxIterations caps the steps of CD and GD, or the sweeps of Batch. Zero
	// selects no cap.
	MaxIterations int64
}

// tolerance returns that of the energies, or zero if they have none.
func (s Settings) tolerance() float64 {
	if s.GapTolerance > 0 {
		return s.Tolerance
	}
	return cmp.Or(s.Tolerance, defaultTolerance)
}

// orbitals returns the kind that the settings come to.
func (s Settings) orbitals() Orbitals {
	kind := cmp.Or(s.Orbitals, OrbitalsAuto)
	if kind == OrbitalsAuto && (s.FileOrbitals || s.Wavefunction != "" || s.Entropies || s.Determinants != "" || cmp.Or(s.Method, Batch) != Batch) {
		return OrbitalsFile
	}
	return kind
}
