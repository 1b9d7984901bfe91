package main

import (
	"cmp"
	"context"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/parallel"
)

// readGrace is how long reading may go on once the run is told to stop. With a
// problem in hand, the solver can still report the states of its start, for which it has a grace
// of its own.
var readGrace = 300 * time.Millisecond

// problemFlags says where the Hamiltonian comes from: a file or a Hubbard model.
type problemFlags struct {
	path                 string
	fold, order, indices string
	given                *wtpm.Problem // if not nil, stands for the file

	lattice   [2]int
	model     ham.Hubbard
	electrons int
	momentum  []int
}

func (p *problemFlags) register(cmd *cobra.Command) {
	p.model.T = 1
	g := group{cmd, "Problem"}
	choice(g, &p.fold, "fold", "symmetry of the file's two-electron integrals, `4|8` (default: recognised)", "4", "8")
	choice(g, &p.order, "order", "`ORDER` of their indices: chemists, physicists or openfermion (default: recognised)",
		"chemists", "physicists", "openfermion")
	choice(g, &p.indices, "indices", "`KIND` of orbitals that they count: spatial, spin, or general for mixed spins (default: recognised)",
		"spatial", "spin", "general")
	option(g, &p.lattice, "hubbard", parseLattice, "in place of FILE, a Hubbard chain or rectangle of `N|NxM` sites")
	option(g, &p.model.U, "u", parseReal, "its on-site repulsion `U` (required)")
	option(g, &p.model.T, "t", parseReal, "its hopping `T` (default 1)")
	option(g, &p.electrons, "electrons", integer(0, 2*mostOrbitals), "its `N` electrons (default: one a site)")
	g.toggle(&p.model.Open, "open", "open boundaries in place of periodic ones")
	option(g, &p.momentum, "momentum", listOf(integer(-mostOrbitals, mostOrbitals)),
		"solve the sector k = 2π(KX/N, KY/M), given as `KX[,KY]` (default: the site basis)")
}

// settle takes the file from args and checks that the flags name one problem,
// which can have the irrep.
func (p *problemFlags) settle(cmd *cobra.Command, args []string, irrep string) error {
	given := cmd.Flags().Changed
	switch {
	case len(args) > 1:
		return usagef("want one FILE, not %q; a flag such as --pt2=false needs its = sign", args)
	case len(args) == 1 && args[0] != "":
		p.path = args[0]
	case !given("hubbard"):
		return usagef("name a FILE, or a model with --hubbard")
	}
	p.model.Width, p.model.Height = p.lattice[0], p.lattice[1]
	sites := p.model.Width * p.model.Height
	if !given("electrons") {
		p.electrons = sites
	}
	var rules []rule
	for _, flag := range []string{"u", "t", "electrons", "open", "momentum"} {
		rules = append(rules, rule{flag, !given("hubbard"), "needs --hubbard"})
	}
	for _, flag := range []string{"fold", "order", "indices", "convention"} {
		rules = append(rules, rule{flag, given("hubbard"), "applies to a FILE, not to --hubbard"})
	}
	return check(cmd, append(rules,
		rule{"hubbard", p.path != "", "and a FILE are two problems: give one"},
		rule{"hubbard", !given("u"), "needs --u"},
		rule{"irrep", given("hubbard") && irrep != wtpm.AllIrreps, "can only be all for a lattice, whose sectors --momentum selects"},
		rule{"electrons", p.electrons > 2*sites, "is more than two a site"},
		rule{"momentum", p.model.Open, "is not conserved with --open"},
		rule{"momentum", len(p.momentum) > 2 || len(p.momentum) < 2 && p.model.Height > 1, "takes KX for a chain and KX,KY for a rectangle"},
	)...)
}

// place is the input file. Standard input may be one too, by redirection.
func (p *problemFlags) place() place {
	if p.path == standardStream {
		return place{"the input", "/dev/stdin"}
	}
	return place{"the input", p.path}
}

// load makes the problem on so many threads, or on all. If ctx ends first, it abandons the file and
// returns ctx's error.
func (p *problemFlags) load(ctx context.Context, maxMemory int64, threads int) (*wtpm.Problem, error) {
	if p.given != nil {
		return p.given, nil
	}
	return await(ctx, func() (*wtpm.Problem, error) {
		pool := parallel.NewPool(parallel.Config{Workers: cmp.Or(threads, min(host.CPUs(), runtime.GOMAXPROCS(0)))})
		defer pool.Close()
		return p.loadOn(pool, maxMemory)
	})
}

func (p *problemFlags) loadOn(pool *parallel.Pool, maxMemory int64) (*wtpm.Problem, error) {
	if p.path == "" {
		return wtpm.NewHubbard(p.model, p.electrons, p.momentum)
	}
	return wtpm.ReadFile(p.path, wtpm.ReadOptions{Fold: map[string]int{"4": 4, "8": 8}[p.fold], MaxMemory: maxMemory, Order: p.order, Indices: p.indices, Pool: pool})
}

// await runs work, which cannot be cancelled, and waits for it until readGrace after ctx ends.
func await[T any](ctx context.Context, work func() (*T, error)) (*T, error) {
	var result *T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	var abandon <-chan time.Time
	for stop := ctx.Done(); ; {
		select {
		case err := <-done:
			return result, err
		case <-stop:
			stop, abandon = nil, time.After(readGrace)
		case <-abandon:
			return nil, ctx.Err()
		}
	}
}
