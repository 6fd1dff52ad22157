check_LTLIBRARIES += tests/support/libbuilders.la
tests_support_libbuilders_la_SOURCES = \
	tests/support/bench.c \
	tests/support/bench.h \
	tests/support/build.h \
	tests/support/card.c \
	tests/support/card.h \
	tests/support/cosmos.c \
	tests/support/exfat.c \
	tests/support/fat.c \
	tests/support/forms.c \
	tests/support/forms.h \
	tests/support/forms_cameras.c \
	tests/support/forms_documents.c \
	tests/support/layout.c \
	tests/support/layout.h \
	tests/support/model.c \
	tests/support/model.h \
	tests/support/partitions.c \
	tests/support/photo.c \
	tests/support/photo.h \
	tests/support/put.c \
	tests/support/put.h \
	tests/support/sl5.c \
	tests/support/stock.c \
	tests/support/stock.h \
	tests/support/store.c \
	tests/support/store.h \
	tests/support/tables.c \
	tests/support/tables.h \
	tests/support/vstafs.c
BUILDERS_LIBS = tests/support/libbuilders.la libcore.la

if HAVE_CRITERION
check_LTLIBRARIES += tests/support/libexpect.la
tests_support_libexpect_la_SOURCES = tests/support/expect.c tests/support/expect.h
EXPECT_LIBS = tests/support/libexpect.la $(BUILDERS_LIBS) $(CRITERION_LIBS)

check_LTLIBRARIES += tests/support/libharness.la
tests_support_libharness_la_SOURCES = \
	tests/support/fates.c \
	tests/support/harness.c \
	tests/support/harness.h \
	tests/support/slots.c \
	tests/support/slots.h
HARNESS_LIBS = tests/support/libharness.la $(EXPECT_LIBS)

check_PROGRAMS += tests/support/builders
TESTS += tests/support/builders
tests_support_builders_SOURCES = tests/support/builders_test.c
tests_support_builders_LDADD = $(EXPECT_LIBS)
endif
