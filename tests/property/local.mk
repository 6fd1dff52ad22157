if HAVE_CRITERION
check_PROGRAMS += tests/property/suite
TESTS += tests/property/suite
tests_property_suite_SOURCES = \
	tests/property/cards_test.c \
	tests/property/damage.c \
	tests/property/damage.h \
	tests/property/property_test.c \
	tests/property/seeds.c \
	tests/property/seeds.h \
	tests/property/together_test.c
tests_property_suite_LDADD = $(HARNESS_LIBS)
endif
