package sector

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/wtpm-fci/wtpm/ham"
)

// CheckHubbard reports why a model, its electrons and a momentum make no
// problem, or nil. It builds nothing.
func CheckHubbard(model ham.Hubbard, electrons int, momentum []int) error {
	if err := model.Validate(); err != nil {
		return err
	}
	switch {
	case momentum == nil:
	case model.Open:
		return errors.New("a momentum needs a periodic lattice")
	case len(momentum) != 2 && (len(momentum) != 1 || model.Height != 1):
		return fmt.Errorf("momentum %v does not have one component for each side of the %dx%d lattice", momentum, model.Width, model.Height)
	}
	return CheckElectrons(electrons, model.Sites())
}

// ForHubbard plans the search of a Hubbard model: over sites if momentum is nil,
// and otherwise over plane waves. Components are taken modulo the sides. The
// irrep All then stands for every momentum.
func ForHubbard(model ham.Hubbard, electrons int, momentum []int, selection Selection) (*Plan, error) {
	if err := CheckHubbard(model, electrons, momentum); err != nil {
		return nil, err
	}
	if selection.Irrep != "" && !selection.allIrreps() {
		return nil, fmt.Errorf("irrep %q means nothing for a Hubbard model, whose sectors are chosen by momentum", selection.Irrep)
	}
	counts, err := Split(electrons, model.Sites(), selection.ms2Or(electrons%2))
	if err != nil {
		return nil, err
	}
	p := planner{selection: selection}
	if momentum == nil {
		err = p.useSites(model, counts)
	} else {
		err = p.usePlaneWaves(model, counts, momentum)
	}
	if err != nil {
		return nil, err
	}
	return p.finish()
}

func (p *planner) useSites(model ham.Hubbard, electrons [2]int) error {
	in, err := model.SiteBasis()
	if err != nil {
		return err
	}
	p.Plan = withoutSymmetry(in, electrons)
	return nil
}

func (p *planner) usePlaneWaves(model ham.Hubbard, electrons [2]int, momentum []int) error {
	in, symmetry, err := model.PlaneWaves()
	if err != nil {
		return err
	}
	p.Plan = Plan{Integrals: in, Symmetry: symmetry, Electrons: electrons, Irrep: All, Convention: "momentum"}
	p.factors = []int{model.Width, model.Height}
	for k := range model.Sites() {
		label := strconv.Itoa(k % model.Width)
		if model.Height > 1 {
			label += "," + strconv.Itoa(k/model.Width)
		}
		p.Labels = append(p.Labels, label)
	}
	if !p.selection.allIrreps() {
		k := modulo(momentum[0], model.Width) + model.Width*modulo(momentum[len(momentum)-1], model.Height)
		p.Irrep, p.origin = p.Labels[k], " (the momentum)"
	}
	return nil
}

func modulo(k, n int) int { return (k%n + n) % n }
