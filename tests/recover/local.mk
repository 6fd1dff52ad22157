if HAVE_CRITERION
check_PROGRAMS += tests/recover/suite
TESTS += tests/recover/suite
tests_recover_suite_SOURCES = \
	tests/recover/apply/proof_test.c \
	tests/recover/apply/rebuild_test.c \
	tests/recover/apply/undo_test.c \
	tests/recover/extract/extract_test.c \
	tests/recover/extract/spool_test.c \
	tests/recover/volumes/reslot_test.c
tests_recover_suite_LDADD = $(HARNESS_LIBS)
endif
