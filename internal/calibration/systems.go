package calibration

// system is a molecule or a lattice whose lowest energies are known.
type system struct {
	name        string
	source      source
	frozen      int
	tolerance   float64 // of its tightest run
	energies    []float64
	uncertainty float64 // of those
}

var example, testdata = shipped("examples/molecules"), shipped("testdata")

// A whole sector was solved for each energy of this uncertainty: in a dense space, which shares no
// estimate with the sparse one, or for testdata/exact.json.
const exact = 1e-7

// fitted lists the systems that the constants of the bar were fitted to. Other uncertainties are
// the bars of sparse runs that were far tighter, or the digits of published values.
var fitted = []system{
	{"h2o_631g", example, 0, 1e-5, []float64{-76.1223050, -75.7746428, -75.7356135}, exact},
	{"h2o_631g_stretched", testdata, 0, 1e-5, []float64{-75.8746406, -75.8434969, -75.8004089}, exact},
	{"ch2_631gs_triplet", testdata, 0, 1e-5, []float64{-39.0237552, -38.6849648}, exact},
	{"h2o_ccpvdz", example, 0, 1e-4, []float64{-76.241860, -75.894337, -75.860486}, 1e-6},
	{"c2_ccpvdz", example, 0, 2e-4, []float64{-75.731961, -75.642572, -75.633214}, 3e-6},
	{"n2_ccpvdz", example, 0, 2e-4, []float64{-109.282173}, 5e-6},
	{"n2_631g", generated, 2, 2e-5, []float64{-109.1029855}, exact},
	{"n2_631g_stretched", generated, 2, 1e-4, []float64{-108.8880341, -108.8247662, -108.7481924}, exact},
	{"n2_631g_apart", generated, 2, 2e-4, []float64{-108.8405924}, 7e-6},
	{"c2_631g", generated, 2, 2e-5, []float64{-75.5991104, -75.5518289, -75.5477127}, exact},
	{"o2_631g", generated, 2, 1e-4, []float64{-149.7867855, -149.2209801}, 2.4e-5},
	{"cn_631g", generated, 2, 5e-5, []float64{-92.3647660, -92.2437981, -92.1470883}, exact},
	{"beo_631g", generated, 2, 2e-5, []float64{-89.5616696, -89.4841829}, exact},
	{"co_631g_stretched", generated, 2, 1e-4, []float64{-112.6927140, -112.6350582}, 1.1e-5},
	{"hf_ccpvdz_stretched", generated, 1, 3e-5, []float64{-100.0639992, -100.0076458, -99.7895091}, 1.2e-6},
	{"b2_ccpvdz", generated, 2, 2e-5, []float64{-49.2739754, -49.1155641}, exact},
	{"ch2_ccpvdz", generated, 1, 3e-5, []float64{-39.0230797, -38.8509703, -38.7410258, -38.7201793}, 1.5e-6},
	{"nh2_ccpvdz", generated, 1, 3e-5, []float64{-55.7328955}, 2.3e-6},
	{"h12_sto3g", generated, 0, 2e-4, []float64{-6.4528159, -6.2452584}, exact},
	{"h11_sto3g_apart", generated, 0, 2e-4, []float64{-5.2928744, -5.2759751}, exact},
	{"three_h2o_631g", copies(3, "examples/molecules/h2o_631g.fcidump.gz"), 0, 1e-3, []float64{3 * -76.12230497}, exact},
	{"four_h2o_631g", copies(4, "examples/molecules/h2o_631g.fcidump.gz"), 0, 3e-3, []float64{4 * -76.12230497}, exact},
	{"three_n2_sto3g", copies(3, "testdata/n2_sto3g.fcidump.gz"), 0, 2e-3, []float64{3 * -107.65412245}, exact},
	{"two_h2o_ccpvdz_delocalised", delocalised(2, "examples/molecules/h2o_ccpvdz.fcidump.gz"), 0, 3e-3, []float64{2 * -76.241860}, 2e-6},
	{"four_h2o_631g_delocalised", delocalised(4, "examples/molecules/h2o_631g.fcidump.gz"), 0, 2.5e-2, []float64{4 * -76.12230497}, exact},
	{"two_n2_ccpvdz_delocalised", delocalised(2, "examples/molecules/n2_ccpvdz.fcidump.gz"), 0, 1.2e-2, []float64{2 * -109.282173}, 1e-5},
	{"three_h2o_ccpvdz", copies(3, "examples/molecules/h2o_ccpvdz.fcidump.gz"), 0, 8e-3, []float64{3 * -76.241860}, 3e-6},
	{"hubbard_4x4_u4_8_electrons", hubbard(4, 4, 4, 8, 0, 2), 0, 1e-3, []float64{-17.53490}, 5e-6},
	{"hubbard_4x4_u4_10_electrons", hubbard(4, 4, 4, 10, 0, 0), 0, 2e-3, []float64{-19.58094}, 5e-6},
}

// others lists those that played no part in the fit.
var others = []system{
	{"oh_631g", testdata, 0, 1e-5, []float64{-75.4628553, -75.0516043, -74.9837077}, exact},
	{"ch2_631g_triplet", testdata, 0, 1e-5, []float64{-38.9811277, -38.6411161}, exact},
	{"h10_sto3g_stretched", testdata, 0, 1e-4, []float64{-4.7462363, -4.7286812}, exact},
	{"nh3_631g", generated, 1, 1e-5, []float64{-56.2916624, -56.0257831}, exact},
	{"ch4_631g_stretched", generated, 1, 3e-5, []float64{-40.0467025}, exact},
	{"lif_631g_stretched", generated, 2, 1e-5, []float64{-106.9352074, -106.8738393, -106.8611550}, exact},
	{"bn_631g", generated, 2, 2e-5, []float64{-79.1039162, -78.9748733}, exact},
	{"nh2_631g_stretched", generated, 0, 1e-5, []float64{-55.4698675, -55.4137116, -55.3451514}, exact},
	{"h12_sto3g_apart", generated, 0, 5e-4, []float64{-5.6494239}, exact},
	{"four_n2_sto3g", copies(4, "testdata/n2_sto3g.fcidump.gz"), 0, 1e-2, []float64{4 * -107.65412245}, exact},
	{"five_lih_631g", copies(5, "testdata/lih_631g.fcidump.gz"), 0, 3e-4, []float64{5 * -7.99828802}, exact},
	{"two_h2o_631g_delocalised", delocalised(2, "examples/molecules/h2o_631g.fcidump.gz"), 0, 5e-4, []float64{2 * -76.12230497}, exact},
	{"four_n2_sto3g_delocalised", delocalised(4, "testdata/n2_sto3g.fcidump.gz"), 0, 3e-2, []float64{4 * -107.65412245}, exact},
	{"four_lih_631g_delocalised", delocalised(4, "testdata/lih_631g.fcidump.gz"), 0, 3e-3, []float64{4 * -7.99828802}, exact},
	{"two_n2_ccpvdz", copies(2, "examples/molecules/n2_ccpvdz.fcidump.gz"), 0, 5e-3, []float64{2 * -109.282173}, 1e-5},
	{"hubbard_5x2_u8", hubbard(5, 2, 8, 10), 0, 1e-3, []float64{-4.1546971, -3.8871246}, exact},
	{"hubbard_10x1_u4", hubbard(10, 1, 4, 8), 0, 1e-3, []float64{-7.6471792, -7.5387914, -7.5387914}, exact},
	{"hubbard_4x3_u2", hubbard(4, 3, 2, 10), 0, 1e-3, []float64{-16.3776311}, exact},
}
