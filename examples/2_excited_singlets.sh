#!/bin/sh
# The four lowest singlets of water, whatever their symmetry, and an energy diagram.
set -eu
mkdir -p out

wtpm solve examples/molecules/h2o_631g.fcidump.gz \
	--states 4 --multiplicity 1 --irrep all --json out/singlets.json
wtpm plot out/singlets.json --out out
