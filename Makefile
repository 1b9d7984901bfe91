GO ?= go
GOLANGCI_LINT ?= golangci-lint
MPICC ?= mpicc
MPIRUN ?= mpirun
PYTHON ?= python3
PYTHON_TESTS ?= python
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)

# The worker pool, what imports it, and the progress display. The benchmarks are too slow, and so are ham
# and the root package, but for the tests that take a run through each parallel phase.
RACE_PACKAGES = ./internal/display/report $(shell $(GO) list -f '{{.ImportPath}} {{.Imports}} {{.TestImports}}' ./... \
	| awk '/wtpm\/parallel/ && $$1 !~ /(bench|ham|wtpm)$$/ {print $$1}')
# What allocates through a ledger. Of the root package, again some whole runs of every kind.
MEMORY_PACKAGES = $(shell $(GO) list -f '{{.ImportPath}} {{.Imports}} {{.TestImports}}' ./... \
	| awk '/system\/(offheap|budget)/ && $$1 !~ /wtpm$$/ {print $$1}')
APICHECK = internal/testing/apicheck
SLURM_TESTS = "$(CURDIR)"/internal/testing/slurm
RECORD = $(CURDIR)/testdata/release
PLATFORMS = linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
DIST_EXAMPLE = examples/molecules/h2o_sto3g*
# The machine's limits, then the code that runs against them.
BENCH_PACKAGES = ./internal/system/machine ./internal/numeric/kernel ./internal/operator/whole ./parallel ./ham/fcidump
# Too large to ship, so Psi4 writes them.
BENCH_MOLECULES = h2o_ccpvtz co_stretched no2_ccpvdz butadiene_631g
PROFILE ?= cpu
PROFILE_RUN ?= examples/molecules/h2o_ccpvdz.fcidump.gz --states 3

.PHONY: build mpi test test-thorough test-race test-memory test-kills test-api test-python test-mpi test-slurm lint lint-python cross bench calibrate check-properties histories profile release-record generate dist clean

build:
	CGO_ENABLED=0 $(GO) build -ldflags "-X main.release=$(VERSION)" -o wtpm ./cmd/wtpm

# Go's cache knows a compiler by its name alone, so the flags name the MPI behind it.
MPI_GO = CGO_ENABLED=1 CC="$(MPICC)" CGO_CFLAGS="-O2 -DWTPM_MPI=$$($(MPICC) -show | cksum | cut -d' ' -f1)" $(GO)
MPI_BINARY ?= wtpm-mpi

mpi:
	@command -v $(MPICC) >/dev/null || { echo "$(MPICC) is missing: load your site's MPI module, or set MPICC"; exit 1; }
	$(MPI_GO) build -tags mpi -ldflags "-X main.release=$(VERSION)" -o $(MPI_BINARY) ./cmd/wtpm

# Vet, which lint runs, would only slow a first build.
test:
	$(GO) test -vet=off ./...
	@if $(PYTHON) -c 'import numpy, pytest' 2>/dev/null; then $(MAKE) test-python; \
	else echo "skipping the Python tests: $(PYTHON) lacks NumPy or pytest"; fi

test-thorough:
	WTPM_THOROUGH=1 $(GO) test -vet=off -timeout 1h ./...

test-race:
	$(GO) test -vet=off -race -short $(RACE_PACKAGES)
	$(GO) test -vet=off -race -short -run 'ThreadCounts|RankCounts|AnyRankStops|RitzValueIs|VersionOne|DegenerateComplex' .

test-memory:
	$(GO) test -vet=off -tags checkmem -short $(MEMORY_PACKAGES)
	$(GO) test -vet=off -tags checkmem -run 'AnyRefusal|RankCounts|AnyRankStops|Grace|VersionOne|ResumeInRotatedOrbitals|DenseReference|WarmStartFollows' .

KILLS ?= 100
test-kills:
	$(GO) test -vet=off -count 1 -timeout 1h -v ./cmd/wtpm -run KilledInAnyPhase -kills $(KILLS)
	$(GO) test -vet=off -count 1 -timeout 1h ./cmd/wtpm -run RandomCaps -caps $$(($(KILLS) / 4))
	$(GO) test -vet=off -count 1 -timeout 1h . -run AnyRefusal -refusals $$(($(KILLS) / 4))

test-api:
	$(GO) test -C $(APICHECK) -vet=off .
	$(GO) run -C $(APICHECK) . "$(CURDIR)" "$(RECORD)/go_api.zip"

test-python:
	$(GO) build -o out/wtpm ./cmd/wtpm
	WTPM_BINARY="$(CURDIR)/out/wtpm" $(PYTHON) -m pytest -q -rs $(PYTHON_TESTS)

# Real ranks, on loopback only. make test-mpi MPICC=mpicc.mpich MPIRUN=mpirun.mpich
# With LINK=ucx, Open MPI takes the path that it takes for InfiniBand.
LINK ?= shared
MPI_TESTS ?= TestMPI
LINK_shared = OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader UCX_TLS=self,sm
LINK_ucx = OMPI_MCA_pml=ucx OMPI_MCA_pml_ucx_tls=any OMPI_MCA_pml_ucx_devices=any OMPI_MCA_btl=self UCX_TLS=self,tcp UCX_NET_DEVICES=lo
LOOPBACK = $(LINK_$(LINK)) OMPI_MCA_oob_tcp_if_include=lo HYDRA_IFACE=lo FI_PROVIDER=tcp FI_TCP_IFACE=lo
ANY_HOST = OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
test-mpi:
	$(LOOPBACK) $(ANY_HOST) MPIRUN="$(MPIRUN)" $(MPI_GO) test -vet=off -tags mpi -count 1 -p 1 -timeout 30m -run "$(MPI_TESTS)" ./cmd/wtpm ./internal/system/mpi

# Needs root, and Debian's slurm-wlm, iproute2 and mpich. make test-slurm CASES="cancel time_limit"
test-slurm:
	$(GO) build -o out/wtpm ./cmd/wtpm
	$(MAKE) mpi MPICC=mpicc.mpich MPI_BINARY=out/wtpm-mpi
	$(SLURM_TESTS)/cluster.sh $(SLURM_TESTS)/requeue_test.sh "$(CURDIR)/out/wtpm" $(CASES)

lint:
	$(GOLANGCI_LINT) run --build-tags checkmem ./...
	if command -v $(MPICC) >/dev/null; then CC="$(MPICC)" $(GOLANGCI_LINT) run --build-tags mpi ./cmd/wtpm ./internal/system/mpi; fi
	cd $(APICHECK) && $(GOLANGCI_LINT) run
	@unformatted=$$(gofmt -l .) && test -z "$$unformatted" || { echo "not in gofmt style: $$unformatted"; exit 1; }

lint-python:
	$(PYTHON) -m flake8 python examples internal/calibration
	$(PYTHON) -m mypy --strict python/wtpm python/backend.py python/licences.py
	MYPYPATH=python $(PYTHON) -m mypy --strict --ignore-missing-imports internal/calibration/*.py

cross:
	CGO_ENABLED=0 GOOS=darwin GOARCH=arm64 $(GO) build ./...
	CGO_ENABLED=0 GOOS=linux GOARCH=arm64 $(GO) build ./numa ./parallel ./internal/system/... # no other code depends on both

# One package at a time, so that benchmarks do not disturb each other.
# make bench BENCH_FLAGS="--only h2o,threads --repeat 3"
bench: build
	$(GO) test -p 1 -run '^$$' -bench . -benchtime 300ms $(BENCH_PACKAGES)
	@if command -v psi4 >/dev/null; then $(MAKE) --no-print-directory $(BENCH_MOLECULES:%=out/%.fcidump); fi
	./wtpm bench systems $(BENCH_FLAGS)

# Psi4 works apart, so that a run that fails leaves no half-written integrals.
out/%.fcidump: examples/molecules/%.dat
	mkdir -p out/psi4
	cd out/psi4 && psi4 ../../$< $*.out
	mv out/psi4/$*.fcidump $@

# Fits the error bars to the recorded histories.
calibrate:
	$(GO) run ./internal/calibration/refit

# Holds the error bars of properties against exact values. PYTHON must have PySCF.
check-properties: build
	WTPM_BINARY=$(CURDIR)/wtpm PYTHONPATH=python $(PYTHON) internal/calibration/properties.py check

# Records the histories anew, and then fits. PYTHON must have PySCF.
histories:
	mkdir -p out
	$(PYTHON) internal/calibration/molecules.py out
	$(GO) run ./internal/calibration/refit -record

# make profile PROFILE=mem PROFILE_RUN="water.fcidump --states 3"
profile: build
	./wtpm solve $(PROFILE_RUN) --profile $(PROFILE) --profile-dir out || test $$? -eq 3
ifeq ($(PROFILE),trace)
	@echo "view it with: $(GO) tool trace out/trace.out"
else
	$(GO) tool pprof -top -nodecount 25 wtpm out/$(PROFILE).pprof
endif

# make release-record RELEASE=../checkout-of-the-release
RELEASE ?= .
release-record:
	$(GO) run -C $(APICHECK) . -write "$(abspath $(RELEASE))" "$(RECORD)/go_api.zip"
	$(GO) build -C "$(RELEASE)" -o "$(CURDIR)/out/wtpm-release" ./cmd/wtpm
	$(GO) test ./cmd/wtpm -run TestPromisesOfTheRelease -record "$(CURDIR)/out/wtpm-release"
	PYTHONPATH="$(RELEASE)/python" $(PYTHON) python/tests/public_names.py > "$(RECORD)/python_api.json"

generate:
	$(GO) generate ./...

dist:
	rm -rf dist
	set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*}; arch=$${platform#*/}; name=wtpm-$(VERSION)-$$os-$$arch; \
		mkdir -p dist/$$name/$(dir $(DIST_EXAMPLE)); \
		CGO_ENABLED=0 GOOS=$$os GOARCH=$$arch $(GO) build -trimpath \
			-ldflags "-s -w -X main.release=$(VERSION)" -o dist/$$name/wtpm ./cmd/wtpm; \
		GO="$(GO)" $(PYTHON) python/backend.py dist/$$name/wtpm $$platform dist; \
		cp -R LICENSE README.md CITATION.cff docs dist/$$name/; \
		cp -R $(DIST_EXAMPLE) dist/$$name/$(dir $(DIST_EXAMPLE)); \
		tar -C dist -czf dist/$$name.tar.gz $$name; \
		rm -r dist/$$name; \
	done
	cd dist && $$(command -v sha256sum || echo shasum -a 256) *.tar.gz *.whl > SHA256SUMS

clean:
	rm -rf wtpm wtpm-mpi dist out
