package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/wtpm-fci/wtpm"
)

// referenceAccuracy sets the digits of a determinant's energy.
const referenceAccuracy = 1e-7

// WriteInfo writes the description of a problem as text.
func WriteInfo(w io.Writer, info *wtpm.Info) error {
	var p page
	p.field("Source", info.Source)
	if info.Dialect != "" {
		p.field("Read as", info.Dialect)
	}
	if info.Matrix != "" {
		p.field("Matrix", fmt.Sprintf("%s, %s rows", info.Matrix, count(info.Dimension)))
	} else {
		p.orbitals(info)
		p.sectors(info)
	}
	p.notes(info.Notes)
	_, err := io.WriteString(w, p.String())
	return err
}

// orbitals describes the problem as it was given.
func (p *page) orbitals(info *wtpm.Info) {
	orbitals := fmt.Sprint(info.Orbitals)
	if info.Unrestricted {
		orbitals += ", unrestricted"
	}
	p.field("Orbitals", orbitals)
	p.field("Electrons", fmt.Sprintf("%d, MS2 = %d", info.Electrons, info.MS2))
	if len(info.Labels) > 0 {
		p.field("ORBSYM", strings.Trim(fmt.Sprint(info.Labels), "[]"))
	}
	if info.ISYM != 0 {
		p.field("ISYM", fmt.Sprint(info.ISYM))
	}
	if info.Convention == "" {
		p.field("Symmetry", "none in use")
	} else {
		p.field("Symmetry", info.Convention+" labels")
	}
}

// sectors lists the irreps, and then what would be solved.
func (p *page) sectors(info *wtpm.Info) {
	var numbers numbering
	if info.Sector != nil {
		numbers = info.Sector.Active
	}
	var energies []float64
	for _, irrep := range info.Irreps {
		energies = append(energies, irrep.Lowest.Energy)
	}
	energy := notationFor(energies, referenceAccuracy)
	const lowestHeading = "Lowest determinant"
	t := table{headings: []string{"Irrep", "Dimension", WithUnit("Energy", info.Unit), lowestHeading}, left: []string{lowestHeading}}
	for _, irrep := range info.Irreps {
		t.add(irrep.Irrep, count(irrep.Dimension), energy.format(irrep.Lowest.Energy), numbers.determinant(irrep.Lowest.Occupation))
	}
	p.table(t)
	p.line("")
	if info.Sector == nil {
		return
	}
	p.sector(info.Sector)
	p.field("Dimension", count(info.Dimension)+" determinants")
	p.field("Reference", fmt.Sprintf("%s at %s %s",
		numbers.determinant(info.Reference.Occupation), energy.format(info.Reference.Energy), info.Unit))
}
