package calibration

import (
	"slices"

	"github.com/wtpm-fci/wtpm"
)

// system is a molecule, a lattice or a group of distant molecules, with the states that are known.
type system struct {
	name     string
	source   source
	settings wtpm.Settings
	// The energies are published, or the sum over some parts, or else those of a dense space,
	// which shares no estimate with the sparse one.
	published      []float64
	uncertainty    float64
	parts          []string
	spread, fitted bool
}

func states(count int) wtpm.Settings { return wtpm.Settings{States: count} }

func allIrreps(count, multiplicity int) wtpm.Settings {
	return wtpm.Settings{States: count, Multiplicity: multiplicity, Irrep: wtpm.AllIrreps}
}

func whole(name string, source source, settings wtpm.Settings) system {
	return system{name: name, source: source, settings: settings}
}

func published(name string, source source, uncertainty float64, energies ...float64) system {
	return system{name: name, source: source, settings: states(len(energies)), published: energies, uncertainty: uncertainty}
}

// apart is molecules that do not interact. They make a large system of known energy, as the
// ground state of each is a totally symmetric singlet.
func apart(name string, parts ...string) system {
	return system{name: name, settings: states(1), parts: parts}
}

// delocalised is two or four copies, with each orbital spread over all, as the symmetry of a large
// molecule would have it. PT2 falls further short in such orbitals.
func delocalised(name string, count int, part string) system {
	parts := copies(count, part)
	return system{name: name, spread: true, settings: states(1), parts: parts}
}

// watched is a molecule with several states, and a distant one that stays in its ground state.
func watched(name string, count int, excited, bystander string) system {
	s := apart(name, excited, bystander)
	s.settings = states(count)
	return s
}

func copies(count int, part string) []string { return slices.Repeat([]string{part}, count) }

var example, testdata = shipped("examples/molecules"), shipped("testdata")

// fitted lists the systems that the estimator is fitted to. Those whose names end in g2 have the
// energies of Yao et al., J. Chem. Phys. 153, 124117 (2020).
var fitted = []system{
	published("ch4_ccpvdz_g2", generated, 1.2e-5, -40.387374),
	published("nh3_ccpvdz_g2", generated, 6e-6, -56.402477),
	published("h2s_ccpvdz_g2", generated, 3e-6, -398.865520),
	published("hf_ccpvdz_g2", generated, 1e-6, -100.228640),
	published("hcl_ccpvdz_g2", generated, 1e-6, -460.254989),
	published("lif_ccpvdz_g2", generated, 1e-6, -107.155541),
	published("f2_ccpvdz_g2", generated, 4e-6, -199.099368),
	published("cl2_ccpvdz_g2", generated, 4.4e-5, -919.264015),
	published("cs_ccpvdz_g2", generated, 2.3e-5, -435.606127),
	published("hf_ccpvtz_g2", generated, 3e-6, -100.338607),
	published("nh3_ccpvtz_g2", generated, 5e-6, -56.473634),
	published("f2_ccpvtz_g2", generated, 2.1e-5, -199.297623),
	published("cs_ccpvtz_g2", generated, 5.2e-5, -435.694822),
	published("cl2_ccpvtz_g2", generated, 1.4e-4, -919.428175),

	whole("lih_631g", testdata, states(1)),
	whole("oh_631g", testdata, states(3)),
	whole("ch2_631g_triplet", testdata, states(3)),
	whole("ch2_631gs_triplet", testdata, states(2)),
	whole("ch2_ccpvdz", generated, states(4)),
	whole("o2_631g", generated, states(2)),
	whole("o2_631g_stretched", generated, states(3)),
	whole("no_631g_stretched", generated, states(2)),
	whole("cn_631g", generated, states(3)),
	whole("cn_631g_stretched", generated, states(2)),
	whole("cs_631g_stretched", generated, states(2)),
	whole("beo_631g", generated, allIrreps(4, 1)),
	whole("mgo_631g", generated, states(4)),
	whole("b2_ccpvdz", generated, states(2)),
	whole("bh_augccpvdz", generated, allIrreps(10, 0)),
	whole("hf_631g", generated, allIrreps(6, 0)),
	whole("hf_ccpvdz_stretched", generated, states(3)),
	whole("lif_631g_stretched", generated, states(3)),
	whole("nh2_631gs", generated, allIrreps(3, 0)),
	whole("nh2_631g_stretched", generated, states(3)),
	whole("nh3_631g", generated, states(3)),
	whole("ch4_631g", generated, states(2)),
	whole("ch4_631g_stretched", generated, states(2)),
	whole("c2h2_sto3g", generated, states(1)),
	whole("c2h4_sto3g", generated, allIrreps(4, 0)),
	whole("li6_ring", generated, states(3)),
	whole("li10_apart", generated, states(2)),
	whole("li11_ring_apart", generated, states(2)),
	whole("ch4_631g_apart", generated, states(1)),
	whole("nh2_631gs_apart", generated, states(2)),
	whole("cr2_svp_stretched", generated, states(2)),
	whole("crh_svp", generated, states(2)),
	whole("feo_svp", generated, states(2)),
	whole("cuh_svp", generated, states(3)),
	whole("scn_svp", generated, states(3)),

	apart("three_hf_631g", copies(3, "hf_631g")...),
	apart("five_lih_631g", copies(5, "lih_631g")...),
	apart("three_c2h2_sto3g", copies(3, "c2h2_sto3g")...),
	apart("two_c2h4_sto3g", copies(2, "c2h4_sto3g")...),
	apart("two_ch4_631g_stretched", copies(2, "ch4_631g_stretched")...),
	apart("nh3_ch4_631g", "nh3_631g", "ch4_631g"),
	apart("f2_cs_ccpvdz", "f2_ccpvdz_g2", "cs_ccpvdz_g2"),
	apart("hf_h2s_nh3_ccpvdz", "hf_ccpvdz_g2", "h2s_ccpvdz_g2", "nh3_ccpvdz_g2"),
	apart("cuh_scn_svp", "cuh_svp", "scn_svp"),
	watched("mgo_beside_ch4", 4, "mgo_631g", "ch4_631g"),
	watched("ch2_beside_hf", 3, "ch2_ccpvdz", "hf_ccpvdz_g2"),
	watched("scn_beside_nh3", 3, "scn_svp", "nh3_631g"),
	watched("lif_beside_h2s", 2, "lif_631g_stretched", "h2s_ccpvdz_g2"),
	watched("hf_beside_ch4", 2, "hf_ccpvdz_stretched", "ch4_ccpvdz_g2"),
	watched("cuh_beside_hcl", 3, "cuh_svp", "hcl_ccpvdz_g2"),
	delocalised("four_lih_631g_delocalised", 4, "lih_631g"),
	delocalised("two_hf_631g_delocalised", 2, "hf_631g"),
	delocalised("four_hf_631g_delocalised", 4, "hf_631g"),
	delocalised("two_c2h2_sto3g_delocalised", 2, "c2h2_sto3g"),
	delocalised("two_ch4_631g_delocalised", 2, "ch4_631g"),
	delocalised("two_hcl_ccpvdz_delocalised", 2, "hcl_ccpvdz_g2"),
	delocalised("two_f2_ccpvdz_delocalised", 2, "f2_ccpvdz_g2"),
	delocalised("two_cs_ccpvdz_delocalised", 2, "cs_ccpvdz_g2"),

	published("hubbard_4x4_u4_8_electrons", hubbard(4, 4, 4, 8, 0, 2), 5e-6, -17.53490),
	published("hubbard_4x4_u4_10_electrons", hubbard(4, 4, 4, 10, 0, 0), 5e-6, -19.58094),
	whole("hubbard_4x3_u2", hubbard(4, 3, 2, 10), states(1)),
	whole("hubbard_4x3_u8", hubbard(4, 3, 8, 12), states(2)),
	whole("hubbard_4x3_u6_waves", hubbard(4, 3, 6, 10, 0, 0), states(2)),
	whole("hubbard_3x3_u12", hubbard(3, 3, 12, 8), states(1)),
	whole("hubbard_11x1_u20", hubbard(11, 1, 20, 11), states(1)),
	whole("hubbard_3x3_u4_odd", hubbard(3, 3, 4, 9), states(1)),
}

// heldOut lists those that judge it. None shares a molecule or a lattice with the fit.
var heldOut = []system{
	published("h2o_ccpvdz_g2", generated, 2e-6, -76.241669),
	published("co_ccpvdz_g2", generated, 4e-6, -113.056380),
	published("sio_ccpvdz_g2", generated, 4e-6, -364.082179),
	published("p2_ccpvdz_g2", generated, 3e-6, -681.726296),
	published("co2_ccpvdz_g2", generated, 6.3e-5, -188.149538),
	published("h2o_ccpvtz_g2", generated, 2e-6, -76.332610),
	published("co_ccpvtz_g2", generated, 6e-6, -113.156758),
	// The ground states are those of CDFCI's examples, and the others of runs with five million determinants.
	published("h2o_ccpvdz", example, 1e-6, -76.241860, -75.894337, -75.860486),
	published("c2_ccpvdz", example, 3e-6, -75.731961, -75.642572, -75.633214),
	published("n2_ccpvdz", example, 5e-6, -109.282173),

	whole("h2o_631g", example, allIrreps(8, 0)),
	whole("h2o_631g_stretched", testdata, states(3)),
	whole("n2_sto3g", testdata, states(1)),
	whole("n2_631g", generated, states(3)),
	whole("n2_631g_stretched", generated, states(3)),
	whole("n2_631g_apart", generated, states(2)),
	whole("c2_631g", generated, states(3)),
	whole("co_631g_stretched", generated, states(2)),
	whole("bn_631g", generated, allIrreps(4, 0)),
	whole("be4_ring", generated, states(2)),
	whole("h10_sto3g_stretched", testdata, states(2)),
	whole("h11_sto3g_apart", generated, states(2)),
	whole("h12_sto3g", generated, states(2)),
	whole("h12_sto3g_apart", generated, states(1)),
	whole("vo_svp", generated, states(2)),
	whole("tic_svp", generated, states(2)),

	apart("three_h2o_631g", copies(3, "h2o_631g")...),
	apart("four_h2o_631g", copies(4, "h2o_631g")...),
	apart("three_n2_sto3g", copies(3, "n2_sto3g")...),
	apart("four_n2_sto3g", copies(4, "n2_sto3g")...),
	apart("two_n2_ccpvdz", copies(2, "n2_ccpvdz")...),
	apart("three_h2o_ccpvdz", copies(3, "h2o_ccpvdz")...),
	apart("co_p2_ccpvdz", "co_ccpvdz_g2", "p2_ccpvdz_g2"),
	watched("c2_beside_h2o", 3, "c2_631g", "h2o_ccpvdz_g2"),
	watched("n2_beside_h2o", 3, "n2_631g_stretched", "h2o_631g"),
	watched("co_beside_n2", 2, "co_631g_stretched", "n2_631g"),
	delocalised("two_h2o_631g_delocalised", 2, "h2o_631g"),
	delocalised("four_h2o_631g_delocalised", 4, "h2o_631g"),
	delocalised("four_n2_sto3g_delocalised", 4, "n2_sto3g"),
	delocalised("two_h2o_ccpvdz_delocalised", 2, "h2o_ccpvdz"),
	delocalised("two_n2_ccpvdz_delocalised", 2, "n2_ccpvdz"),

	whole("hubbard_5x2_u8", hubbard(5, 2, 8, 10), states(2)),
	whole("hubbard_10x1_u4", hubbard(10, 1, 4, 8), states(3)),
	whole("hubbard_14x1_u3_waves", hubbard(14, 1, 3, 10, 0), states(2)),
}
