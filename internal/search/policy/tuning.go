package policy

import "github.com/wtpm-fci/wtpm/internal/search/estimate"

// Tuning holds every constant by which a search decides. Energies are shares of the energy
// scale unless their comment names something else.
type Tuning struct {
	Model     estimate.Model
	Start     StartTuning
	Precision PrecisionTuning
	Growth    GrowthTuning
	Guards    GuardTuning
	Race      RaceTuning
	Orbitals  OrbitalTuning
	Dense     DenseTuning
}

// StartTuning sizes the seed, which is the first rows of X, and its part that is diagonalised.
type StartTuning struct {
	// Diagonalised rows: as many as take a few milliseconds, and enough for each state to have its leading rows.
	Diagonalised, DiagonalisedPerState int
	// Seed rows: enough for scouts to meet every low symmetry, and a whole sector where a pass
	// outside would cost more than the rows that it saves.
	Seed, SeedPerState, SeedWhole int
	// ScaleRow is the diagonal element, after two for each state, whose height above the lowest
	// state is the energy scale. It lies past the couplings of a few open shells.
	ScaleRow int
	// FirstOutside is the energy outside X before any sample: that of a molecule's seed.
	FirstOutside float64
	// FirstPenalty is that on other spins, as a share of the repulsion in one orbital. A weak one disturbs least.
	FirstPenalty float64
}

// PrecisionTuning says how far sweeps and samples go.
type PrecisionTuning struct {
	// The noise of a sample and the remainder of sweeps may each be a share of PT2: OfPT2 over the
	// rows to the power Exponent, and at most Roughest. A wider bar would cost more rows than that saves.
	OfPT2, Exponent, Roughest float64
	// They may always be these shares of a state's goal.
	NoiseOfGoal, RemainderOfGoal float64
	// RemainderOfBound is the share of PT2 that sweeps may leave where that is no part of the energy.
	RemainderOfBound float64
	// Caution multiplies what is only a guess: a provisional bar before it may end a run, and a remainder in a bar.
	Caution float64
	// Sweeps count as slow after Quick, and from the start once some level has needed Slow.
	Quick, Slow int
	// States closer than MixingRange times their expected PT2 may mix at second order. SecondOrder is the
	// share that is doubted of what that moves them by, and of a change in PT2 since a warm start's checkpoint.
	MixingRange, SecondOrder float64
}

// GrowthTuning sizes levels. A growth is the factor by which a level multiplies the rows, and a
// reduction that by which it cuts PT2.
type GrowthTuning struct {
	// Usual is the growth of a level that is not the last, so that all earlier levels together cost a quarter
	// of it. In a last one beyond Fastest X would choose poorly, and less than Shortest is not worth a level.
	Usual, Fastest, Shortest float64
	// Aim is the share of its goal, or of the time that is left, that the last level aims at: a near miss costs a whole level.
	Aim float64
	// New rows bring neighbours of their own, so PT2 falls by only a share of what they held: Realised
	// if that was little, and more as it nears the whole. It falls at least as the rows to the power LeastYield.
	Realised, LeastYield float64
	// A level's time goes as its rows to the power CostExponent: each also gains neighbours.
	CostExponent float64
	// A level adds at least 1/Fewest of its rows. After one that memory cramped it adds
	// 1/FewestCramped, or the run ends: each further level would cost as much as the last.
	Fewest, FewestCramped int
	// LeastEmphasis keeps rows coming for a state that is ahead, whose error may yet grow.
	LeastEmphasis float64
}

// GuardTuning says which states are carried beyond the wanted ones.
type GuardTuning struct {
	// Fewest guards are taken from the start: three degenerate states may straddle the last wanted state.
	Fewest int
	// A state within Near of the last wanted one slows it down unless it is a column too. At most MostNear
	// are sought, the degeneracy of a few open shells.
	Near     float64
	MostNear int
	// States within Degenerate tolerances, plus Resolution, may be degenerate: their errors
	// could hide it. Resolution is what the integrals of a symmetric molecule leave.
	Degenerate, Resolution float64
	// Columns cost little on up to CheapRows, so near states are sought there, and scouts get every
	// row of such a sector. In a larger X they get one in SurveyShare, as they need many sweeps.
	CheapRows, SurveyShare int
	// A lower state that is a small part of a scout shows only once the remainder is below RemainderOfScouts.
	// That is worth ScoutingWork: sweeps times rows times the square of the columns, about a second.
	RemainderOfScouts float64
	ScoutingWork      int
	// A state is diffuse if DiffuseRows hold less than half of it. The seed was then a poor guide.
	DiffuseRows int
}

// RaceTuning sizes the race of small searches for states that start high.
type RaceTuning struct {
	// Entrants come from each seniority. None is expected to lie more than Falls times as far below its
	// diagonal element as the lowest state does.
	Entrants int
	Falls    float64
	// A heat begins with one row. It has FirstRows in the next round, and the usual growth in each of the other Rounds.
	FirstRows, Rounds int
	// Each round has Thinning times fewer places than the one before.
	Thinning float64
	// Doubt is the share of its lowering by which second order may miss a runner more than it does the pacer.
	Doubt float64
}

// Default is the tuning of every run.
func Default() Tuning {
	return Tuning{
		Model: estimate.Fitted,
		Start: StartTuning{
			Diagonalised: 200, DiagonalisedPerState: 6, Seed: 1200, SeedPerState: 200, SeedWhole: 5000,
			ScaleRow: 20, FirstOutside: 1.0 / 16, FirstPenalty: 0.02,
		},
		Precision: PrecisionTuning{
			OfPT2: 0.057, Exponent: 1.0 / 6, Roughest: 0.02, NoiseOfGoal: 0.06, RemainderOfGoal: 0.02, RemainderOfBound: 0.05,
			Caution: 4, Quick: 3, Slow: 8, MixingRange: 4, SecondOrder: 0.25,
		},
		Growth: GrowthTuning{
			Usual: 5, Fastest: 9, Shortest: 1.5, Aim: 0.82, Realised: 0.65, LeastYield: 0.2, CostExponent: 1.15,
			Fewest: 16, FewestCramped: 5, LeastEmphasis: 0.1,
		},
		Guards: GuardTuning{
			Fewest: 3, Near: 0.03, MostNear: 48, Degenerate: 10, Resolution: 1e-6, CheapRows: 100_000, SurveyShare: 50,
			RemainderOfScouts: 1e-10, ScoutingWork: 100_000_000, DiffuseRows: 4,
		},
		Race:     RaceTuning{Entrants: 24, Falls: 2.5, FirstRows: 200, Rounds: 4, Thinning: 3, Doubt: 0.2},
		Orbitals: defaultOrbitals,
		Dense:    defaultDense,
	}
}
