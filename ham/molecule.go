package ham

// Molecule is a Hamiltonian together with what its file says about the
// electrons. The fields are as written: nothing here promises that Electrons
// and MS2 agree in parity, or that the integrals obey Labels.
type Molecule struct {
	Integrals *Integrals
	Electrons int   // NELEC
	MS2       int   // alpha electrons minus beta electrons
	Labels    []int // ORBSYM, one for each spatial orbital; nil if absent
	Target    int   // ISYM; 0 if absent
	// OrbitalEnergies has one entry for each spatial orbital, that of spin
	// alpha. It is nil if the energies are absent, incomplete or all zero.
	OrbitalEnergies []float64
	// GeneralSpin says that each orbital is a spin orbital of no definite spin. The
	// electrons then all count as alpha, so MS2 equals Electrons.
	GeneralSpin bool
}
