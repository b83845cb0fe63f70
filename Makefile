# `make help` lists the targets.

PKGS      ?= ./...
TESTFLAGS ?=
FUZZTIME  ?= 1m
PREFIX    ?= /usr/local
DIST      ?= dist
ARCHES    ?= amd64 arm64
VERSION   ?= $(shell git describe --tags --match 'v*' --dirty 2>/dev/null || echo v0.1.0-dev)

SHELL := /bin/bash
export CGO_ENABLED := 0
# Property tests repeat. RAPID_SEED=0 draws a new seed.
export RAPID_SEED ?= 1
LDFLAGS := -X github.com/segue-routing/segue/internal/programs/version.Version=$(VERSION)

# Debugging information takes a quarter of the time to compile and link. `make lint` runs vet.
RACE    := -race -gcflags=all=-dwarf=false
go-test  = set -o pipefail; OC_MODELS=$(abspath $(OC_MODELS)) go test $(1) -ldflags=-w $(PKGS) $(TESTFLAGS) | sed -u '/\[no test files\]$$/d'

.PHONY: build build-race help demo test test-quick test-unit test-lab test-srkernel test-install lint lint-go lint-proto lint-shell \
	generate promises proto-baseline bench soak fuzz manual install package image clean
.NOTPARALLEL:

# Without grpcnotrace, gRPC's debug pages have the linker keep every method: 3 MB more in memory.
build: ## Build bin/segued, bin/segue and bin/segue-bgpls, static
	go build -tags grpcnotrace -ldflags '$(LDFLAGS)' -o bin/ ./cmd/*/

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 16

demo: build ## Run the demo, under QEMU if this kernel lacks MPLS or SRv6
	@scripts/install-packages lab
	@if scripts/has-sr-kernel; then scripts/as-root bin/segue demo; else scripts/with-sr-kernel bin/segue demo; fi

test: ## Run all three kinds of test
	@scripts/test

test-quick: ## For everyday work: the unit and simulation tests, without the race detector
	@$(call go-test,-vet=off -tags grpcnotrace)

test-unit: ## Unit and simulation tests, unprivileged, with the race detector
	@scripts/install-packages race $(if $(OC_MODELS),yang)
	@export CGO_ENABLED=1; $(call go-test,$(RACE) -vet=off)

build-race:
	CGO_ENABLED=1 go build $(RACE) $(PKGS)

test-lab: build ## Tests in network namespaces, as root (build tag lab)
	@scripts/install-packages lab peers image
	@for client in gnmi_cli grpcurl; do scripts/tool $$client >/dev/null || exit; done
	scripts/test-tagged lab $(PKGS) $(TESTFLAGS)

test-srkernel: build ## MPLS and SRv6 forwarding tests, under QEMU (build tag srkernel)
	@scripts/install-packages lab peers
	scripts/test-tagged srkernel $(PKGS) $(TESTFLAGS)

test-install: ## Check what `make install` and `make package` produce
	scripts/check-install

lint: lint-go lint-proto lint-shell ## Run every linter

lint-go:
	go mod tidy -diff
	"$$(scripts/tool golangci-lint)" run --allow-parallel-runners $(PKGS)

lint-proto:
	"$$(scripts/tool buf)" lint
	"$$(scripts/tool buf)" breaking --against proto/baseline.binpb
	@fresh=$$(mktemp -d) && trap 'rm -rf "$$fresh"' EXIT && scripts/generate-proto "$$fresh" && \
		diff -ru gen/segue "$$fresh/segue" || { echo 'gen/segue is stale: run scripts/generate-proto' >&2; exit 1; }

lint-shell:
	@scripts/install-packages lint
	shellcheck --severity=warning .ci/run $$(grep -ls '^#!/.*sh' scripts/* deploy/deb/*)

generate: ## Regenerate gen/ and the schema from proto/, yang/ and the OpenConfig models in OC_MODELS
	OC_MODELS=$(OC_MODELS) scripts/generate-yang
	scripts/generate-proto

promises: ## Add today's commands, gNMI paths and Go names to the lists that hold later ones
	SEGUE_PROMISE=1 go test -p 1 -count=1 -run PromisesAreKept ./cmd/*/internal/cli ./cmd/segued/internal/daemon ./server ./test

proto-baseline: ## Make today's protobuf API the one that `make lint` holds later ones to
	"$$(scripts/tool buf)" build --exclude-source-info -o proto/baseline.binpb

bench: build ## Time convergence beside FRR and BIRD (BENCHFLAGS=-help lists the options)
	@scripts/install-packages lab peers
	go build -o bin/bench ./test/bench
	scripts/as-root bin/bench $(BENCHFLAGS)

soak: build ## Run a mixed lab through ten minutes of faults
	@scripts/install-packages lab peers
	SR_TIMEOUT=1500 scripts/test-tagged srkernel ./test/soak -test.v -test.timeout=20m -soak=10m

fuzz: ## Run each fuzz target for FUZZTIME
	scripts/fuzz $(FUZZTIME) $(PKGS)

manual:
	for program in cmd/*; do go build -tags grpcnotrace -ldflags '$(LDFLAGS)' -o bin/manual/$${program#cmd/} ./$$program/internal/manual || exit; done

install: build manual ## Install under DESTDIR and PREFIX
	scripts/install bin '$(DESTDIR)' '$(PREFIX)'

package: manual ## Write a .deb and a tarball for each of ARCHES into dist/
	LDFLAGS='$(LDFLAGS)' scripts/package '$(DIST)' $(VERSION) $(ARCHES)

image: ## Write an OCI image for each of ARCHES into dist/
	for arch in $(ARCHES); do export GOARCH=$$arch; \
		go build -tags grpcnotrace -ldflags '-s -w $(LDFLAGS)' -o bin/image/$$arch/ ./cmd/*/ && \
		scripts/image bin/image/$$arch '$(DIST)'/segue_$(VERSION:v%=%)_$$arch.oci.tar $(VERSION) $$arch || exit; done

clean: ## Remove bin/ and dist/
	rm -rf bin dist
