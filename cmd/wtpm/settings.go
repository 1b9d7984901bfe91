package main

import (
	"errors"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
)

// mostThreads keeps a slip from exhausting the system's threads.
const mostThreads = 4096

// settingsFlags fills in the solver's settings.
type settingsFlags struct {
	wtpm.Settings
	pt2    bool
	gap    gapTolerance
	format string // of the wavefunction
}

func newSettingsFlags() *settingsFlags {
	return &settingsFlags{
		Settings: wtpm.Settings{States: 1, Tolerance: 1e-4, Method: wtpm.Batch, WavefunctionCut: 1e-6},
		pt2:      true,
	}
}

func (s *settingsFlags) registerStates(g group) {
	option(g, &s.States, "states", integer(1, 1<<20), "find the `P` lowest states (default 1)")
	option(g, &s.Tolerance, "tol", parsePositive, "wanted absolute error `T` of every energy (default 1e-4)")
	option(g, &s.gap, "gap-tol", parseGapTolerance, "wanted error `T` of every excitation energy, such as 1e-3 or 0.03eV; alone, it is the only goal")
	g.toggle(&s.pt2, "pt2", "add the perturbative correction; with --pt2=false, --tol binds the variational energy")
}

func (s *settingsFlags) registerSector(g group) {
	option(g, &s.Multiplicity, "multiplicity", integer(1, mostOrbitals), "only states with 2S+1 = `M` (default: any)")
	option(g, &s.MS2, "ms2", optional(integer(-mostOrbitals, mostOrbitals)), "N(alpha) - N(beta) = `M` (default: the file's)")
	option(g, &s.Irrep, "irrep", parseIrrep, "a label `L` as written in ORBSYM, its name, or all (default: the file's)", wtpm.AllIrreps)
	option(g, &s.PointGroup, "point-group", parseText, "name the labels as irreps of `GROUP`, such as C2v", sector.GroupNames()...)
	choice(g, &s.Convention, "convention", "whose numbers the ORBSYM labels are, `molpro|pyscf` (default: recognised)", "molpro", "pyscf")
	option(g, &s.Frozen, "frozen", integer(0, mostOrbitals), "keep the `N` lowest orbitals doubly occupied")
	option(g, &s.Active, "active", parseOrbitals, "correlate only the orbitals in `LIST`, such as 2-9,12")
}

func (s *settingsFlags) registerStart(g group) {
	option(g, &s.StartSize, "start-size", integer(1, math.MaxInt32), "diagonalise `N` determinants for the start (default: automatic)")
	g.define("start", "add determinant `DET`, such as 22ab00, to the start and the race; may be repeated", s.addStart, suggest())
	g.file(&s.StartFrom, "start-from", "start from the states in checkpoint `FILE`, whose integrals may differ")
	g.file(&s.Determinants, "determinants", "solve in the determinants that `FILE` lists; PT2 is then added only with --pt2")
	g.toggle(&s.Grow, "grow", "start from those, and go on to full CI")
	choice(g, &s.Orbitals, "orbitals", "solve in orbitals of `KIND` auto, file, natural, optimised or localised (default auto)",
		"auto", "file", "natural", "optimised", "localised")
}

func (s *settingsFlags) addStart(text string) error {
	if text == "" || strings.Trim(text, "ab0123456789") != "" {
		return errors.New("want one of 2, a, b and 0 for each orbital, or the number of a matrix row")
	}
	s.Start = append(s.Start, text)
	return nil
}

func (s *settingsFlags) registerResources(g group) {
	option(g, &s.Threads, "threads", integer(1, mostThreads), "use `N` workers (default: the CPUs the process may use)")
	choice(g, &s.Pinning, "pin", "`PLACE` the workers: spread, compact or none (default spread)", "spread", "compact", "none")
	s.registerMemory(g)
	option(g, &s.MaxTime, "max-time", parseDuration, "stop after `TIME`, such as 90s, 12h or 2d")
	g.file(&s.Checkpoint, "checkpoint", "write a restart `FILE` periodically, on SIGUSR1 and at the end")
	option(g, &s.CheckpointEvery, "checkpoint-every", parseDuration, "`TIME` between checkpoints (default 15m)")
	g.file(&s.Resume, "resume", "go on from checkpoint `FILE`")
}

func (s *settingsFlags) registerMemory(g group) {
	option(g, &s.MaxMemory, "max-memory", parseSize, "cap memory at `SIZE`, such as 900MiB or 1TB (default: most of what there is)")
}

func (s *settingsFlags) registerProperties(g group) {
	g.directory(&s.Properties, "properties", "write density matrices and natural orbitals as .npy files to `DIR`")
	g.toggle(&s.TwoParticle, "rdm2", "add the two-particle density matrices to --properties")
	g.toggle(&s.ThreeParticle, "rdm3", "add the three-particle density matrices to --properties")
	g.file(&s.Operators, "operators", "report the values of the one-electron operators in `FILE`")
	g.toggle(&s.Entropies, "entropies", "report the orbitals' entropies and mutual information")
	g.file(&s.Wavefunction, "wavefunction", "write determinants and coefficients to `FILE`")
	option(g, &s.WavefunctionCut, "wavefunction-cut", parseFraction, "leave out configurations with no coefficient of size `C` (default 1e-6)")
	choice(g, &s.format, "wavefunction-format", "write them as `text|dice`, which is dets.bin (default text)", "text", "dice")
	g.file(&s.WriteRotation, "write-rotation", "write the orbitals that were used, over the file's, as .npy to `FILE`")
	g.file(&s.WriteFCIDUMP, "write-fcidump", "write the integrals over those orbitals to `FILE`")
	g.toggle(&s.KeepLabels, "keep-labels", "number the irreps there as the input does, in place of Molpro's way")
}

func (s *settingsFlags) registerMethod(g group) {
	choice(g, &s.Method, "method", "`M` is batch (parallel), cd (the paper's Algorithm 1) or gd (gradient descent) (default batch)",
		string(wtpm.Batch), string(wtpm.CD), string(wtpm.GD))
	choice(g, &s.Space, "space", "`KIND` is sparse (selected determinants), dense (all) or auto (default auto)",
		string(wtpm.SpaceAuto), string(wtpm.SpaceSparse), string(wtpm.SpaceDense))
	option(g, &s.Paper.Mu, "mu", parsePositive, "penalty parameter `MU` (default 1)")
	weightRules := []string{"even", "gap", "random"}
	g.define("weights", "`W` is even, gap, random, or one number a state: w1,w2,... (default even)",
		wordOr(&s.Paper.WeightRule, weightRules, "numbers with commas between", func(text string) (err error) {
			s.Paper.WeightRule = ""
			s.Paper.Weights, err = listOf(parseReal)(text)
			return err
		}), suggest(weightRules...))
	option(g, &s.Paper.Seed, "seed", parseSeed, "seed `N` of the random weights")
	option(g, &s.Paper.Epsilon, "epsilon", parsePositive, "cd: compression threshold `E` (default: from --tol)")
	stepRules := []string{"bb", "exact"}
	g.define("step", "gd: `S` is bb (Barzilai-Borwein), exact, or a fixed length (default bb)",
		wordOr(&s.Paper.StepRule, stepRules, "a number above zero", func(text string) (err error) {
			s.Paper.StepRule = "fixed"
			s.Paper.Step, err = parsePositive(text)
			return err
		}), suggest(stepRules...))
	option(g, &s.Paper.MaxIterations, "max-iterations", integer[int64](1, 1e18), "stop after `N` sweeps of batch, or steps of cd and gd")
}

// wordOr sets rule to one of the words, and hands any other text to otherwise.
func wordOr(rule *string, words []string, alternative string, otherwise func(string) error) func(string) error {
	return func(text string) error {
		err := into(rule, oneOf[string](words...))(text)
		if err != nil && otherwise(text) != nil {
			return errors.New(err.Error() + ", or " + alternative)
		}
		return nil
	}
}

// settle completes the settings, and checks that the flags agree.
func (s *settingsFlags) settle(cmd *cobra.Command) error {
	s.Variational, s.FileOrbitals = !s.pt2, s.Orbitals == wtpm.OrbitalsFile
	if s.Determinants != "" && !s.Grow && !cmd.Flags().Changed("pt2") {
		s.Variational = true
	}
	s.WavefunctionForDice = s.format == "dice"
	if err := sector.CheckNames(s.PointGroup, s.Irrep); err != nil && s.PointGroup == "" {
		return usagef("--irrep %s is no number as written in ORBSYM, and a name needs --point-group", s.Irrep)
	} else if err != nil {
		return usagef("--point-group: %v", err)
	}
	if s.GapTolerance = s.gap.value; s.GapTolerance > 0 && !cmd.Flags().Changed("tol") {
		s.Tolerance = 0
	}
	if s.Paper.WeightRule != "" { // a rule was given after a list
		s.Paper.Weights = nil
	}
	batch, ms2 := s.Method != wtpm.CD && s.Method != wtpm.GD, s.Multiplicity-1
	if s.MS2 != nil {
		ms2 = max(*s.MS2, -*s.MS2)
	}
	return check(cmd,
		rule{"multiplicity", s.Multiplicity <= ms2 || (s.Multiplicity+ms2)%2 == 0, "contradicts --ms2: it must be |MS2| + 1, + 3, + 5, ..."},
		rule{"gap-tol", s.States < 2, "needs --states 2 or more"},
		rule{"gap-tol", s.gap.inEV && cmd.Flags().Changed("hubbard"), "cannot be in eV for a lattice, whose unit is that of --t"},
		rule{"gap-tol", !batch, "needs --method batch"},
		rule{"start-from", s.Resume != "", "and --resume are two starts: give one"},
		rule{"start", s.Resume != "", "does not apply with --resume"},
		rule{"checkpoint-every", s.Checkpoint == "", "needs --checkpoint"},
		rule{"rdm2", s.TwoParticle && s.Properties == "", "needs --properties"},
		rule{"rdm3", s.ThreeParticle && s.Properties == "", "needs --properties"},
		rule{"keep-labels", s.WriteFCIDUMP == "", "needs --write-fcidump"},
		rule{"wavefunction-cut", s.Wavefunction == "", "needs --wavefunction"},
		rule{"wavefunction-format", s.Wavefunction == "", "needs --wavefunction"},
		rule{"point-group", cmd.Flags().Changed("hubbard"), "applies to a FILE, not to --hubbard"},
		rule{"grow", s.Grow && s.Determinants == "", "needs --determinants"},
		rule{"determinants", !batch, "needs --method batch"},
		rule{"determinants", s.StartFrom != "", "and --start-from are two starts: give one"},
		rule{"start", s.Determinants != "" && !s.Grow, "does not apply to fixed --determinants"},
		rule{"weights", s.Paper.Weights != nil && len(s.Paper.Weights) != s.States, "needs one number for each of the --states"},
		rule{"seed", s.Paper.WeightRule != "random", "needs --weights random"},
		rule{"mu", batch, "needs --method cd or gd"},
		rule{"weights", batch, "needs --method cd or gd"},
		rule{"epsilon", s.Method != wtpm.CD, "needs --method cd"},
		rule{"step", s.Method != wtpm.GD, "needs --method gd"},
	)
}
