if HAVE_CRITERION
check_PROGRAMS += tests/samples/suite
TESTS += tests/samples/suite
tests_samples_suite_SOURCES = tests/samples/committed_test.c tests/samples/recovery_test.c
tests_samples_suite_LDADD = samples/librecipes.la $(HARNESS_LIBS)
endif
