END_TO_END_TESTS = \
	tests/cli/safety.test \
	tests/cli/interruption.test \
	tests/cli/media.test \
	tests/cli/mending.test \
	tests/cli/by-date.test \
	tests/cli/commands.test \
	tests/cli/containers.test \
	tests/cli/outputs.test \
	tests/cli/evidence.test \
	tests/cli/inputs.test \
	tests/cli/manual.test \
	tests/cli/mount.test \
	tests/cli/terminal.test \
	tests/cli/usage.test \
	tests/cli/verdict.test
TESTS += $(END_TO_END_TESTS)
EXTRA_DIST += $(END_TO_END_TESTS) tests/cli/harness.sh

# The program, with faults.c between it and the system.
check_PROGRAMS += tests/cli/faulty-salvor
tests_cli_faulty_salvor_SOURCES = $(salvor_SOURCES) tests/cli/faults.c
tests_cli_faulty_salvor_LDADD = $(salvor_LDADD)
tests_cli_faulty_salvor_LDFLAGS = \
	-Wl,--wrap=pread,--wrap=pwrite,--wrap=ftruncate,--wrap=fallocate \
	-Wl,--wrap=pread64,--wrap=pwrite64,--wrap=ftruncate64,--wrap=fallocate64 \
	-Wl,--wrap=copy_file_range,--wrap=fsync,--wrap=fdatasync,--wrap=syncfs \
	-Wl,--wrap=linkat,--wrap=symlinkat

check_PROGRAMS += tests/cli/print-findings
tests_cli_print_findings_SOURCES = tests/cli/print-findings.c
tests_cli_print_findings_LDADD = libcore.la

# Writes the table at the end of docs/findings.md anew.
.PHONY: findings-page
findings-page: tests/cli/print-findings$(EXEEXT)
	{ sed '/^| Code /,$$d' $(srcdir)/docs/findings.md && tests/cli/print-findings; } >findings.md
	mv findings.md $(srcdir)/docs/findings.md

if HAVE_CRITERION
check_PROGRAMS += tests/cli/meter
TESTS += tests/cli/meter
tests_cli_meter_SOURCES = tests/cli/meter_test.c cli/meter.c
tests_cli_meter_LDADD = $(CRITERION_LIBS)
endif
