package policy

// Tuning holds every constant by which a search decides. Energies are shares of the energy
// scale unless their comment names something else. Package estimate has the error bar's own.
type Tuning struct {
	Start    StartTuning
	Sweeps   SweepTuning
	Pass     PassTuning
	Growth   GrowthTuning
	Guards   GuardTuning
	Orbitals OrbitalTuning
	Dense    DenseTuning
	Time     TimeTuning
}

// StartTuning sizes the seed, which is the first rows of X, and its part that is diagonalised.
type StartTuning struct {
	// Diagonalised rows: as many as take a few milliseconds, enough for each state to have its
	// leading rows, and a whole sector where that is hardly dearer.
	Diagonalised, DiagonalisedPerState, DiagonalisedWhole int
	// Seed rows: enough for scouts to meet every low symmetry, and a whole sector where a pass
	// outside would cost more than the rows that it saves.
	Seed, SeedPerState, SeedWhole int
	// ScaleRow is the diagonal element, after two for each state, whose height above the lowest
	// state is the energy scale. It lies past the couplings of a few open shells.
	ScaleRow int
}

// SweepTuning says when sweeps on fixed rows end, and how they are made.
type SweepTuning struct {
	// Sweeps end when the remainder is this share of the energy still outside X, which is then
	// well below the bar's share of PT2.
	RemainderOfOutside float64
	// RoughRemainder takes its place where PT2 is no part of the energy, or is over FarFromGoal
	// tolerances: the next level makes up for it.
	RoughRemainder, FarFromGoal float64
	// RemainderOfGoal, as a share of a state's goal, is always small enough.
	RemainderOfGoal float64
	// FirstOutside is the energy outside X before any pass: that of a molecule's seed.
	FirstOutside float64
	// A growth leaves at least 1/MostReduction of the last PT2 outside, and 1/MostOfLikely of
	// the likely error, as no growth is planned to take more.
	MostReduction, MostOfLikely float64
	// Most levels need no more than Quick sweeps. One that needs Slow shows that later ones will too.
	Quick, Slow int
	// PerRecount sweeps gather rounding errors in XᵀAX that would soon pass the bound on them.
	PerRecount int
	// Shedding is held to this share of the tolerance, and done only while PT2 has yet to fall
	// by SheddingOutlook, so that sweeps are still cheap.
	// It need not go below ShareOfMixing of what the next growth will mix in.
	RemainderOfShedding, SheddingOutlook, ShareOfMixing float64
	// MostSlowness caps the sweeps that a gap is feared to need, so that the remainder can fall
	// to the goal above rounding. QuickSlowness divides them while X grows and sweeps are quick.
	MostSlowness, QuickSlowness float64
	// Unrest is this many times the range of the last UnrestSweeps values: the sum of a
	// geometric series whose rate is 0.97. It is doubted where it exceeds PT2, up to MostUnrest
	// times the remainder or the least that sweeps aim at, so that the goal can be met.
	Unrest, MostUnrest float64
	UnrestSweeps       int
}

// PassTuning says how finely a pass looks, and how far its PT2 is trusted.
type PassTuning struct {
	// States closer than MixingRange times their expected PT2 may mix at second order. As
	// their couplings are screened, MixingDoubt of the shift is doubted.
	MixingRange, MixingDoubt float64
	// The noise of PT2 may be the share Noise of it for an X of NoiseRows, and at most RoughNoise. Less
	// noise narrows the bar and so saves rows, so it falls as the rows to the power NoiseExponent.
	Noise, NoiseRows, NoiseExponent, RoughNoise float64
	// It may always be NoiseOfGoal of a state's goal, and NoiseOfHeight of a guard's height. The bar
	// of a variational run has VariationalNoise times the room.
	NoiseOfGoal, NoiseOfHeight, VariationalNoise float64
	// An impurity counts ImpurityDoubt times, as higher and lower spins may cancel in S².
	ImpurityDoubt float64
	// ThresholdDoubt is the share of the threshold that a pass cannot vouch for: the gain of a
	// few rows that it passed over.
	ThresholdDoubt float64
	// As X fills its sector, what PT2 misses changes faster than earlier levels show. Filling
	// times the share of the sector that X holds is doubted, up to MostFilling.
	Filling, MostFilling float64
}

// GrowthTuning sizes levels. A growth is the factor by which a level multiplies the rows, and a
// reduction that by which it cuts PT2.
type GrowthTuning struct {
	// Usual is the growth of a level that is not the last, so that all earlier levels together cost
	// a third of it. Beyond Fastest, X would choose poorly.
	Usual   int
	Fastest float64
	// Less than Shortest is not worth a level, or ShortestLast where that may end the run.
	Shortest, ShortestLast float64
	// ForLine is the reduction that leaves two points far enough apart for the line that a
	// provisional bar waits for.
	ForLine float64
	// Aim is the share of its goal that the last level aims at: a near miss costs a whole level.
	// The bar that has been reached asks for a reduction of its own, of at most AfterMiss.
	Aim, AfterMiss float64
	// Planned is the most levels that are planned together. Forecasts reach no further.
	Planned float64
	// New rows bring neighbours of their own, so PT2 falls by a share of what they held: Realised
	// if that was little, and more as it nears the whole.
	// It is taken to fall as a power of the rows from LeastYield to MostYield.
	Realised, LeastYield, MostYield float64
	// No bar is confirmed until PT2 has fallen about Confirming times from the seed's, and it is
	// then BarOfPT2 of that. A looser tolerance saves nothing before, and would have poor levels made.
	Confirming, BarOfPT2 float64
	// A level adds at least 1/Fewest of its rows. After one that memory cramped it adds
	// 1/FewestCramped, or the run ends: each further level would cost as much as the last.
	Fewest, FewestCramped int
	// A variational run's last level is judged by the bar of the one before, if that spends at
	// most MostSpent of the goal. A later bar is expected to spend LaterSpent.
	MostSpent, LaterSpent float64
	// LeastEmphasis keeps rows coming for a state that is ahead, whose error may yet grow.
	LeastEmphasis float64
}

// GuardTuning says which states are carried beyond the wanted ones.
type GuardTuning struct {
	// Fewest guards are taken from the start: three degenerate states may straddle the last wanted state.
	Fewest int
	// Scouts are added to a class at a time: one that favours low diagonals, and one that does not.
	Scouts int
	// A state within Near of the last wanted one slows it down unless it is a column too. Such
	// states are sought in up to MostRowsForNear rows, where columns are cheap, and at most
	// MostNear of them, the degeneracy of a few open shells.
	Near                      float64
	MostRowsForNear, MostNear int
	// States within Degenerate tolerances, plus Resolution, may be degenerate: their errors
	// could hide it. Resolution is what the integrals of a symmetric molecule leave.
	Degenerate, Resolution float64
	// A lower state that is a small part of a scout shows only once the remainder is below
	// RemainderOfScouts. That is worth ScoutingWork (sweeps times rows times the square of the
	// columns: about a second), and at most MostScoutingSweeps.
	RemainderOfScouts                float64
	ScoutingWork, MostScoutingSweeps int
	// The second scouting is made if DiffuseRows rows hold less than DiffuseWeight of the lowest
	// state, so that the seed was a poor guide, and X has at most MostRowsForScouts. It has
	// every row of a sector of up to MostRowsToComplete.
	DiffuseRows                           int
	DiffuseWeight                         float64
	MostRowsForScouts, MostRowsToComplete int
	// Scouts cost about as much as CostOfScouts levels on the same rows. So that share of a
	// large X is surveyed first, but at least FewestRowsForSurvey, which is far more than a seed.
	CostOfScouts, FewestRowsForSurvey int
	// DoubtOfPT2 is the least share of its PT2 by which a guard is doubted before it is dropped:
	// twice what PT2 misses in a small molecule.
	DoubtOfPT2 float64
	// DoubtOfGap is the least share of their PT2 by which the gap between two states is doubted,
	// once PT2 has fallen by LeastProgress and so shown how well it works.
	DoubtOfGap, LeastProgress float64
	// BorrowedDoubt is the share of the change in PT2 by which the slopes of a warm start's
	// checkpoint are doubted: the largest slope that is usual.
	BorrowedDoubt float64
}

// OrbitalTuning says when the orbitals are optimised, and how far. Each round works on a draft:
// the states on their largest rows.
type OrbitalTuning struct {
	// The first draft is taken from FewestRows or more. A seed will not do, however large: it
	// lacks the high orbitals. A round discards the rest of X, so none begins beyond MostRows.
	FewestRows, MostRows int
	// Rounds pay if PT2 has yet to fall by LeastForecast, in a matrix of LeastDimension.
	// A later round discards more, and needs the last level to have LaterGrowth times the rows.
	LeastForecast, LaterGrowth float64
	LeastDimension             int
	// A round waits until the levels have cost about as much as it will, which is once X has
	// RowsPerWork times the multiplications of a rotation over those of a row.
	RowsPerWork float64
	// The first draft has DraftRows, and half as many for each further state. The second follows at once
	// with twice that. Any other waits until X is GrowthOfDraft times the last, so that it costs
	// about as much as the levels have, and takes one row in DraftShare.
	DraftRows, GrowthOfDraft, DraftShare int
	// Shares of PT2: sweeps of a draft end at a change of Precision, and a round when three
	// steps gain less than LeastGain. One that gains no more in all is not adopted.
	Precision, LeastGain float64
	// A round has MostSteps if X has a row for each unit of work, and else fewer: the first gain most.
	FewestSteps, MostSteps int
	// Orbitals without the point group are tried if the rows have yet to grow by GrowthForTrial, once
	// the levels have cost more than that will: from RowsForTrial, and RowsPerLocalising times the fifth
	// power of the orbitals. Their rows have more elements, so they must do with 1/TrialAdvantage as many.
	GrowthForTrial, RowsForTrial, RowsPerLocalising, TrialAdvantage float64
}

// TimeTuning fits the last levels into a time limit.
type TimeTuning struct {
	// A level's time goes as its rows to the power CostExponent: each also gains neighbours.
	CostExponent float64
	// The last level is planned to take the share Usable of the time, as one that is cut short gives no PT2.
	Usable float64
	// A level of less than LeastGrowth would add no point to a line. The run then goes on as if
	// it had no limit, which lowers its bound, and serves a run that resumes it.
	LeastGrowth float64
}

// Default is the tuning of every run.
var Default = Tuning{
	Start: StartTuning{
		Diagonalised: 200, DiagonalisedPerState: 6, DiagonalisedWhole: 500,
		Seed: 1200, SeedPerState: 200, SeedWhole: 5000,
		ScaleRow: 20,
	},
	Sweeps: SweepTuning{
		RemainderOfOutside: 0.004, RoughRemainder: 0.05, FarFromGoal: 1000, RemainderOfGoal: 0.01,
		FirstOutside: 1.0 / 16, MostReduction: 8, MostOfLikely: 4,
		Quick: 3, Slow: 8, PerRecount: 24,
		RemainderOfShedding: 0.1, SheddingOutlook: 4, ShareOfMixing: 0.25,
		MostSlowness: 1e5, QuickSlowness: 32, Unrest: 30, MostUnrest: 12.5, UnrestSweeps: 4,
	},
	Pass: PassTuning{
		MixingRange: 4, MixingDoubt: 0.25,
		Noise: 0.0075, RoughNoise: 0.02, NoiseRows: 200_000, NoiseExponent: 1.0 / 6, NoiseOfGoal: 0.06, NoiseOfHeight: 0.06, VariationalNoise: 1.5,
		ImpurityDoubt: 2, ThresholdDoubt: 1.0 / 16, Filling: 1, MostFilling: 0.15,
	},
	Growth: GrowthTuning{
		Usual: 5, Fastest: 7, Shortest: 2, ShortestLast: 1.5, ForLine: 1.7, Aim: 0.84, AfterMiss: 1.5, Planned: 3,
		Realised: 0.65, LeastYield: 0.2, MostYield: 1.8,
		Confirming: 32, BarOfPT2: 0.2,
		Fewest: 16, FewestCramped: 5, MostSpent: 0.6, LaterSpent: 0.35, LeastEmphasis: 0.1,
	},
	Guards: GuardTuning{
		Fewest: 3, Scouts: 2, Near: 0.03, MostRowsForNear: 50_000, MostNear: 48,
		Degenerate: 10, Resolution: 1e-6,
		RemainderOfScouts: 1e-10, ScoutingWork: 100_000_000, MostScoutingSweeps: 400,
		DiffuseRows: 4, DiffuseWeight: 0.5, MostRowsForScouts: 1_000_000, MostRowsToComplete: 100_000,
		CostOfScouts: 50, FewestRowsForSurvey: 10_000,
		DoubtOfPT2: 0.125, DoubtOfGap: 0.2, LeastProgress: 1.2, BorrowedDoubt: 0.3,
	},
	Orbitals: OrbitalTuning{
		FewestRows: 4000, MostRows: 3_000_000, LeastForecast: 2.5, LaterGrowth: 10, LeastDimension: 200_000, RowsPerWork: 0.1,
		GrowthOfDraft: 16, DraftShare: 3, DraftRows: 3000, Precision: 1e-3, LeastGain: 0.02, GrowthForTrial: 25, RowsForTrial: 60_000, RowsPerLocalising: 0.005, TrialAdvantage: 2,
		FewestSteps: 7, MostSteps: 20,
	},
	Dense: defaultDense,
	Time:  TimeTuning{CostExponent: 1.15, Usable: 0.75, LeastGrowth: 1.7},
}
