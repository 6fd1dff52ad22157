# The tests. Each folder adds its programs in a local.mk of its own.

# Without these, a leak or undefined behaviour would not fail a Criterion test. fsck lives in sbin.
AM_TESTS_ENVIRONMENT = \
	export ASAN_OPTIONS="abort_on_error=1:$$ASAN_OPTIONS"; \
	export UBSAN_OPTIONS="halt_on_error=1:abort_on_error=1:print_stacktrace=1:$$UBSAN_OPTIONS"; \
	export SALVOR_DECODER="$(abs_builddir)/salvor-decoder"; \
	export PATH="$$PATH:/usr/sbin:/sbin";

check_LTLIBRARIES =
EXTRA_DIST += tests/README.md

include tests/support/local.mk
include tests/lib/local.mk
include tests/carve/local.mk
include tests/recover/local.mk
include tests/property/local.mk
include tests/fuzz/local.mk
include tests/samples/local.mk
include tests/bench/local.mk
include tests/report/local.mk
include tests/carve/files/local.mk
include tests/cli/local.mk
include tests/install/local.mk
include tests/compatibility/local.mk
