package restart

import (
	"math"
	"testing"

	"github.com/wtpm-fci/wtpm/parallel"
)

func digestOf(workers int, lists ...[]float64) string {
	pool := parallel.NewPool(parallel.Config{Workers: workers})
	defer pool.Close()
	return Digest(pool, len(lists), func(_, list int, add func(int, float64)) {
		for position, value := range lists[list] {
			add(position, value)
		}
	})
}

func TestDigestIsTheDocumentedHash(t *testing.T) {
	const want = "3b08a84405ab08e02e395695295f365bbfa3c7e043d76ad28029b6f1f927225d" // by Python's hashlib
	long := make([]float64, 3000)                                                   // several buffers
	for i := range long {
		long[i] = float64(i)
	}
	for _, workers := range []int{1, 3} {
		if got := digestOf(workers, []float64{0: 1.5, 7: -0.1}, nil, long); got != want {
			t.Errorf("%d workers: got %s", workers, got)
		}
	}
}

func TestDigestIgnoresOnlyZerosAndRounding(t *testing.T) {
	for name, test := range map[string]struct {
		lists [][]float64
		same  bool
	}{
		"more zeros":          {[][]float64{{1, 2, 0, math.Copysign(0, -1)}, {0}}, true},
		"rounded either way":  {[][]float64{{1 - 1e-15, 2 + 1e-15}, {}}, true},
		"the tenth digit":     {[][]float64{{1 + 1e-10, 2}, {}}, false},
		"a sign":              {[][]float64{{-1, 2}, {}}, false},
		"in another position": {[][]float64{{1, 0, 2}, {}}, false},
		"in another list":     {[][]float64{{1}, {0, 2}}, false},
	} {
		if same := digestOf(1, test.lists...) == digestOf(1, []float64{1, 2}, nil); same != test.same {
			t.Errorf("%s: the digests are equal: %v", name, same)
		}
	}
}
