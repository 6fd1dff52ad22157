check_LTLIBRARIES += tests/report/libcases.la
tests_report_libcases_la_SOURCES = tests/report/cases.c tests/report/cases.h

check_PROGRAMS += tests/report/make-pages
tests_report_make_pages_SOURCES = tests/report/make-pages.c
tests_report_make_pages_LDADD = tests/report/libcases.la $(BUILDERS_LIBS)
TESTS += tests/report/browser.sh
EXTRA_DIST += tests/report/browser.sh tests/report/browser_test.py

if HAVE_CRITERION
check_PROGRAMS += tests/report/suite
TESTS += tests/report/suite
tests_report_suite_SOURCES = \
	tests/report/dfxml_test.c \
	tests/report/document_test.c \
	tests/report/report_test.c \
	tests/report/terminal_test.c \
	tests/report/thumbnails_test.c
tests_report_suite_LDADD = tests/report/libcases.la $(EXPECT_LIBS)
endif
