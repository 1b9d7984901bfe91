package worker

import (
	"fmt"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// Molecule is the header of an FCIDUMP file. Its arrays are h and (pq|rs), or if it is
// unrestricted h for α and β and (pq|rs) for αα, αβ and ββ. Each (pq|rs) is a matrix over
// pairs of orbitals: those with p ≥ q if the fold is 8, and all if it is 4.
type Molecule struct {
	Orbitals     int      `json:"orbitals"`
	Electrons    [2]int   `json:"electrons"`
	Labels       []int    `json:"labels"`
	Core         float64  `json:"core"`
	Fold         ham.Fold `json:"fold"`
	Unrestricted bool     `json:"unrestricted"`

	arrays [][]float64
}

func (m *Molecule) arrayCount() int {
	if m.Unrestricted {
		return 5
	}
	return 2
}

// Problem checks the integrals, and gives up the arrays for them.
func (m *Molecule) Problem(name string) (*wtpm.Problem, error) {
	in, err := m.integrals()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	alpha, beta := m.Electrons[ham.Alpha], m.Electrons[ham.Beta]
	return wtpm.NewMolecule(name, &ham.Molecule{Integrals: in, Electrons: alpha + beta, MS2: alpha - beta, Labels: m.Labels})
}

func (m *Molecule) integrals() (*ham.Integrals, error) {
	arrays := m.arrays
	m.arrays = nil
	if m.Orbitals < 1 || m.Orbitals > det.MaxOrbitals || len(arrays) != m.arrayCount() {
		return nil, fmt.Errorf("there are no integrals for 1 to %d orbitals", det.MaxOrbitals)
	}
	spins := len(arrays) / 2
	var tensors []*ham.Tensor
	for _, array := range arrays[spins:] {
		tensor, err := m.tensor(array)
		if err != nil {
			return nil, err
		}
		tensors = append(tensors, tensor)
	}
	return &ham.Integrals{
		Orbitals: m.Orbitals, Core: m.Core, One: [2][]float64{arrays[0], arrays[spins-1]},
		Same: [2]*ham.Tensor{tensors[0], tensors[len(tensors)-1]}, Mixed: tensors[len(tensors)/2],
	}, nil
}

func (m *Molecule) tensor(array []float64) (*ham.Tensor, error) {
	var pairs [][2]int
	for p := range m.Orbitals {
		for q := range m.Orbitals {
			if q <= p || m.Fold == ham.FourFold {
				pairs = append(pairs, [2]int{p, q})
			}
		}
	}
	if len(array) != len(pairs)*len(pairs) {
		return nil, fmt.Errorf("there are %d two-electron integrals for %d pairs of orbitals", len(array), len(pairs))
	}
	tensor := ham.NewTensor(m.Orbitals, m.Fold)
	for i, pq := range pairs {
		for j, rs := range pairs {
			tensor.SetOrdered(pq[0], pq[1], rs[0], rs[1], array[i*len(pairs)+j])
		}
	}
	return tensor, nil
}
