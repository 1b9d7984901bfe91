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
	// No threshold made the seed. Passes look for one that gives it the usual growth, from
	// MostThreshold down in steps, each several times as dear as all before. LeastThreshold is the
	// gain of the seed's last rows where it is nearly exact.
	MostThreshold, ThresholdStep, LeastThreshold float64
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
	// Plain sweeps give way to conjugate directions after so many, which most levels never need;
	// after PlainIfSlow, where they are known to be too slow.
	// The first RunUp conjugate sweeps gain little however much is left, so they prove nothing.
	Plain, PlainIfSlow, RunUp int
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
	// A row of gain τ has |y| ≈ √(τ·denominator). Terms below CutShare of that, for the τ that
	// made X, are screened. That finds nine in ten of the next level's rows for a few sweeps' work.
	CutShare float64
	// States closer than MixingRange times their expected PT2 may mix at second order. As
	// their couplings are screened, MixingDoubt of the shift is doubted.
	MixingRange, MixingDoubt float64
	// The noise of PT2 may be FinalNoise of it, which is small beside the bar's least share, or
	// NoiseOfGoal of a state's goal. A variational run leaves its bar up to VariationalNoise times the
	// room, and half of that near its end. Levels above FinalPT2 tolerances are not among the last two, and may have more.
	FinalNoise, NoiseOfGoal, VariationalNoise, FinalPT2 float64
	// A level of more than UsualSweeps has less noise, by up to MostFiner, so that its sample keeps its share of the work.
	UsualSweeps, MostFiner float64
	// An impurity counts ImpurityDoubt times, as higher and lower spins may cancel in S².
	ImpurityDoubt float64
	// ThresholdDoubt is the share of the threshold that a pass cannot vouch for: the gain of a
	// few rows that it passed over.
	ThresholdDoubt float64
	// As X fills its sector, what PT2 misses changes faster than earlier levels show. Filling
	// times the share of the sector that X holds is doubted, up to MostFilling.
	Filling, MostFilling float64
}

// GrowthTuning sizes levels. A reduction is the factor by which a level cuts PT2.
type GrowthTuning struct {
	// Usual multiplies the rows at a level that is not the last, so that all earlier levels
	// together cost a third of it. No level grows by more than Fastest: X would choose poorly.
	Usual, Fastest int
	// Other growths of the rows: Stretched where that saves a level, which the rising yield keeps
	// within Fastest, and Slack for levels that are to follow, as forecasts tend to grow.
	// Less than Shortest is not worth a pass, or ShortestLast where that may end the run.
	Stretched, Slack, Shortest, ShortestLast float64
	// Longest caps the usual reduction where few rows give much. ForLine leaves two points far
	// enough apart for the line that a provisional bar waits for.
	Longest, ForLine float64
	// Aim is the share of its goal that the last level aims at: a near miss costs a whole level.
	// After one, the bar is taken to fall only as the root of PT2, up to a factor of AfterMiss.
	Aim, AfterMiss float64
	// Planned is the most levels that are planned together. Forecasts reach no further.
	Planned float64
	// PT2 ∝ threshold^γ. γ is FirstExponent until measured, creeps up by ExponentCreep a level,
	// and is never taken below LeastExponent, for which a threshold would plunge.
	// Above MostExponent PT2 would fall faster than 1/rows²; that only shows rows that an earlier pass missed.
	FirstExponent, ExponentCreep, LeastExponent, MostExponent float64
	// Ratios are measured only across a fall of the threshold by e^LeastFall, and PT2 is taken to
	// fall at least as the rows to the power LeastYield, so that noise cannot stall the growth.
	LeastFall, LeastYield float64
	// No bar is confirmed until PT2 has fallen about Confirming times from the seed's, and it is
	// then BarOfPT2 of that. A looser tolerance saves nothing before, and would have poor levels made.
	Confirming, BarOfPT2 float64
	// Listing is the margin on the expected reduction down to which candidates are listed. A fall of
	// the threshold by UsualFall has always listed the usual growth.
	Listing, UsualFall float64
	// A level adds at least 1/Fewest of its rows. After one that memory cramped it adds
	// 1/FewestCramped, or the run ends: each further level would cost as much as the last.
	Fewest, FewestCramped int
	// A variational run's last level is judged by the bar of the one before, if that spends at
	// most MostSpent of the goal. A later bar is expected to spend LaterSpent.
	// It aims lower by BoundMargin, as a miss would cost it another sweep and its pass.
	MostSpent, LaterSpent, BoundMargin float64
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
	// A later round gains less, and needs ForecastPerRound times as much.
	LeastForecast, ForecastPerRound float64
	LeastDimension                  int
	// A round waits until the levels have cost about as much as it will, which is once X has
	// RowsPerWork times the multiplications of a rotation over those of a row.
	RowsPerWork float64
	// The first of Rounds drafts has DraftRows, and half as many for each further state. Each has
	// twice the rows of the one before.
	// Further rounds gain less than they cost.
	Rounds, DraftRows int
	// Shares of PT2: sweeps of a draft end at a change of Precision, and a round when three
	// steps gain less than LeastGain. One that gains no more in all is not adopted.
	Precision, LeastGain float64
	// A round has MostSteps if X has a row for each unit of work, and else fewer: the first gain most.
	FewestSteps, MostSteps int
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
		ScaleRow: 20, MostThreshold: 1e-2, ThresholdStep: 8, LeastThreshold: 2.5e-6,
	},
	Sweeps: SweepTuning{
		RemainderOfOutside: 0.01, RoughRemainder: 0.05, FarFromGoal: 1000, RemainderOfGoal: 0.02,
		FirstOutside: 1.0 / 16, MostReduction: 8, MostOfLikely: 4,
		Plain: 8, PlainIfSlow: 3, RunUp: 2, PerRecount: 24,
		RemainderOfShedding: 0.1, SheddingOutlook: 4, ShareOfMixing: 0.25,
		MostSlowness: 1e5, QuickSlowness: 32, Unrest: 30, MostUnrest: 12.5, UnrestSweeps: 4,
	},
	Pass: PassTuning{
		CutShare: 0.064, MixingRange: 4, MixingDoubt: 0.25,
		FinalNoise: 0.008, NoiseOfGoal: 0.08, VariationalNoise: 3, FinalPT2: 100, UsualSweeps: 3, MostFiner: 1.5,
		ImpurityDoubt: 2, ThresholdDoubt: 1.0 / 16, Filling: 1, MostFilling: 0.15,
	},
	Growth: GrowthTuning{
		Usual: 4, Fastest: 7, Stretched: 8, Slack: 3.4, Shortest: 2, ShortestLast: 1.35,
		Longest: 12, ForLine: 1.7, Aim: 0.78, AfterMiss: 2, Planned: 3,
		FirstExponent: 0.5, ExponentCreep: 0.04, LeastExponent: 0.2, MostExponent: 2.0 / 3, LeastFall: 0.5, LeastYield: 0.2,
		Confirming: 32, BarOfPT2: 0.2,
		Listing: 1.3, UsualFall: 20, Fewest: 16, FewestCramped: 5, MostSpent: 0.6, LaterSpent: 0.35, BoundMargin: 1.3, LeastEmphasis: 0.1,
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
		FewestRows: 5000, MostRows: 1_000_000, LeastForecast: 5, ForecastPerRound: 2.5, LeastDimension: 200_000, RowsPerWork: 0.1,
		Rounds: 2, DraftRows: 3000, Precision: 1e-3, LeastGain: 0.02, FewestSteps: 7, MostSteps: 20,
	},
	Dense: defaultDense,
	Time:  TimeTuning{CostExponent: 1.15, Usable: 0.75, LeastGrowth: 1.7},
}
