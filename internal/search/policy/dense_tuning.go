package policy

// DenseTuning says when a space is dense, and how its sweeps end. Work is in nanoseconds of
// one core, as estimated from the sizes of the problem.
type DenseTuning struct {
	// A sector whose product takes at most TriflingWork is dense from the start: its whole
	// iteration costs about as much as the first levels would.
	TriflingWork float64
	// One of at most ModestWork is solved within a minute or so, however its spins are coupled.
	ModestWork float64
	// A row of a sparse space's last level costs as much as WorkPerRow in each product of a dense one.
	WorkPerRow float64
	// The rows of the last level are expected to grow as the forecast to the power RowsExponent.
	RowsExponent float64
	// Levels of up to CheapShare of a dense space's cost are worth a guard that they may drop.
	CheapShare float64
	// A class of up to MostDiagonalised rows can be diagonalised in seconds: WorkPerCube times
	// the cube of its rows. A sweep takes WorkPerSweep beside its products.
	MostDiagonalised, WorkPerCube, WorkPerSweep float64

	// The excess of a Ritz value may be ExcessOfGoal tolerances. That of a guard may also be
	// ExcessOfGuards of its height. That of a scout may be only ExcessOfScouts, whose square
	// bounds its weight on any state below the wanted ones.
	ExcessOfGoal, ExcessOfGuards, ExcessOfScouts float64
	// A scout costs as much as GuardsPerScout guards.
	GuardsPerScout int
	// However loose the tolerance, a column that is further off than MostExcess is no state yet.
	MostExcess float64
	// A state on rows of high diagonal shows late. So scouts go on to ThoroughExcess while they have
	// cost less than ThoroughWork, or ThoroughWorkOfMatrix where such rows are no chemist's rarity.
	ThoroughExcess, ThoroughWork, ThoroughWorkOfMatrix float64
	// A residual is divided by at least Floor. A scout's FloorOfScouts favours low rows less.
	Floor, FloorOfScouts float64
	// No gap or height counts for more than WidestGap: beyond that, states may lie between.
	WidestGap float64
	// The wanted states of a class wait once their residuals are Ahead times as small as that of a
	// guard of the other, which may yet come below them.
	Ahead float64
	// MostFutile sweeps in a row, which lower neither values nor residuals, have met rounding.
	MostFutile int
}

var defaultDense = DenseTuning{
	TriflingWork: 3e6, ModestWork: 2e8, WorkPerRow: 1000, RowsExponent: 0.6, CheapShare: 0.1,
	MostDiagonalised: 2000, WorkPerCube: 0.4, WorkPerSweep: 2e5,
	ExcessOfGoal: 0.5, ExcessOfGuards: 0.45, ExcessOfScouts: 0.15, GuardsPerScout: 2, MostExcess: 1e-4,
	ThoroughExcess: 1e-5, ThoroughWork: 2e7, ThoroughWorkOfMatrix: 5e8,
	Floor: 0.05, FloorOfScouts: 0.3, WidestGap: 0.25,
	Ahead: 5, MostFutile: 24,
}
