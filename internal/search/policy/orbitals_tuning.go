package policy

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

var defaultOrbitals = OrbitalTuning{
	FewestRows: 4000, MostRows: 3_000_000, LeastForecast: 2.5, LaterGrowth: 10, LeastDimension: 200_000, RowsPerWork: 0.1,
	DraftRows: 3000, GrowthOfDraft: 16, DraftShare: 3, Precision: 1e-3, LeastGain: 0.02, FewestSteps: 7, MostSteps: 20,
	GrowthForTrial: 25, RowsForTrial: 60_000, RowsPerLocalising: 0.005, TrialAdvantage: 2,
}
